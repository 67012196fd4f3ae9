"""The magnetic orders of a bare crystal, stage by stage.

parent → cells → subgroups → families → signs → arrangement; `ranking` drives them lazily.
"""
