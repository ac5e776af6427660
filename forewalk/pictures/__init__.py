"""Pictures of plans and results. Only `scene` and the modules it uses need OpenGL."""
