from rrdwrap_plugins.shared.noise cimport Spread

# The state is this head, then the slots.
cdef struct Head:
    Spread local[1]  # about the shared mean
    double visit  # slots since the epoch, at the latest sample
    double slot
    double mean  # the slot's, from before this visit
    double sd
    double odd  # when this slot last left the band, one period or one day ago
    double periodic_z
    double local_z

cdef struct Slot:
    double mean
    Spread spread[1]
    double odd

cdef inline Head* head_of(double* own):
    return <Head*>own

cdef inline Slot* slots_of(Head* h):
    return <Slot*>(h + 1)
