flow:
  data: { items: [] }
  initial: said
  states:
    said:
      text: '{{ actor_input }}'
      events:
        user_input: working
        map: { set: { items: range(actor_input | int) | list }, to: mapping }
        away: starting
    working: { template: same/input.jinja2, next: said }
    mapping: { template: { map: same/item.jinja2, over: items }, next: { set: { items: '[]' }, to: said } }
    starting: { template: start/input.jinja2, next: away }
    away:
      text: "#TRANSFER#\n{\"model_key\": \"other\", \"new_session_details\": {{ actor_input }}}"
      events: { resume: said }
