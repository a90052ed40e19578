"""What the dashboard draws. However large the workspace, a scene is bounded by what is in view.

Times are Unix seconds here, and None where there is none.
"""
