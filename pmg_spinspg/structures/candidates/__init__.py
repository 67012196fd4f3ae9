"""The magnetic orders of a bare crystal, stage by stage.

parent → cells → subgroups → families → signs → arrangement → placement, driven by `ranking`.
"""
