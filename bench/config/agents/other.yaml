flow:
  data: { origin: '' }
  seed: { origin: seed_data }
  initial: hello
  states:
    hello: { text: Hello, events: { user_input: returning } }
    returning: { template: send/resume.jinja2, next: done }
    done: { text: "#TRANSFER#\n{\"model_key\": \"echo\", \"new_session_details\": {{ actor_input }}}" }
