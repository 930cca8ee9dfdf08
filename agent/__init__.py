"""The daemon, the dashboard and the command line. Only `bandwarden.agent.api` is public."""
