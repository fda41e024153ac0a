// @@MARK@@. Puts a target's alert graph at the top of its page.
(function () {
  var target = /[?;&]target=([^;&]+)/.exec(location.search);
  if (!target) return;
  var path = decodeURIComponent(target[1]).split(".").filter(Boolean).map(encodeURIComponent);
  var minute = Math.floor(Date.now() / 60000);
  var picture = new Image();
  picture.id = "rrdwrap";
  picture.alt = "Alerts and the expected range";
  picture.style.maxWidth = "100%";
  // A page without a picture stays as it is.
  picture.onload = function () {
    var page = document.querySelector(".details") || document.body;
    var panel = document.createElement("div");
    panel.className = "panel";
    panel.innerHTML =
      '<div class="panel-heading"><h2>Alerts (rrdwrap)</h2></div><div class="panel-body"></div>';
    panel.lastChild.appendChild(picture);
    page.insertBefore(panel, page.firstChild);
  };
  picture.src = new URL(path.join("/") + ".png?" + minute, document.currentScript.src);
})();
