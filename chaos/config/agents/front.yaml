flow:
  initial: hello
  states:
    hello: { text: Hello, events: { user_input: starting } }
    starting: { template: start/seed.jinja2, next: away }
    away:
      text: "#TRANSFER#\n{\"model_key\": \"billing\", \"new_session_details\": {{ actor_input }}}"
      events: { resume: back }
    back: { text: Welcome back, events: { user_input: back } }
