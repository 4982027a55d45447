"""The settings by which `validate` and `audit` choose their RSS parameters."""

from typing import Literal

from pydantic import Field, field_validator

from duecare.core.settings import Settings, build_settings
from duecare.rss.params import PRESETS, Roles


class RssChoice(Settings):
    """The RSS parameters to judge by."""

    preset: Literal["default", "ad-rss"] = Field(
        default="default", description="default, or ad-rss for the RSS parameters that Intel's ad-rss-lib suggests"
    )
    rss: dict[str, dict[str, float]] = Field(
        default_factory=dict, description="changes to the preset, such as rss.human.response_time=1"
    )

    @field_validator("rss")
    @classmethod
    def _names_real_parameters(cls, changes: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        build_settings(Roles, changes)
        return changes

    @property
    def roles(self) -> Roles:
        """The preset with the changes in `rss`."""
        preset = PRESETS[self.preset].model_dump()
        return Roles.model_validate({role: values | self.rss.get(role, {}) for role, values in preset.items()})
