"""The daemon and the command line. Private, except for `bandwarden.agent.api`."""
