from duecare.core.settings import Settings


class SimSettings(Settings):
    pass
