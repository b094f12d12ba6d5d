name: Customer look-up
flow:
  initial: ask
  states:
    ask:
      text: Which customer?
      events: { user_input: searching }
    searching:
      template: crm/search.jinja2
      next: found
    found:
      text: |-
        {% for customer in parsed_actor_input -%}
        {{ customer.name }} ({{ customer.plan }}){{ ', ' if not loop.last }}
        {%- else %}Nobody by that name.{% endfor %}
      events: { user_input: searching }
