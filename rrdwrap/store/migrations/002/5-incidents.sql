ALTER TABLE incidents ADD COLUMN severity TEXT NOT NULL DEFAULT 'warning';

CREATE TRIGGER incident_rises_with_its_events AFTER UPDATE OF severity ON events
WHEN new.alerting AND new.severity NOT IN (old.severity, 'notice') BEGIN
    UPDATE incidents SET severity = new.severity WHERE id = new.incident AND severity != 'critical';
END;
