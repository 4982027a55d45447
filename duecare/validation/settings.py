from duecare.core.settings import Settings


class ValidationSettings(Settings):
    pass
