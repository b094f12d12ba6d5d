remote: { protocol: a2a, url: '${FAR_URL}/a2a/triage', leave_if: actor_input == "menu" }
