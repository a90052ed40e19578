"""Task tables, as CSV or in a workbook: from Jira, Asana, Project, GanttProject, or by hand."""
