from duecare.core.settings import Settings


class TrainingSettings(Settings):
    pass
