name: Front desk
description: Greets the customer and finds the right colleague.
handoffs: [billing]
flow:
  initial: greeting
  states:
    greeting:
      template: front/greeting.jinja2
      events: &listening
        user_input:
          - if: "['bill', 'invoice', 'charge', 'payment'] | select('in', actor_input | lower) | list"
            to: starting_billing
          - to: menu
    menu:
      template: front/menu.jinja2
      events: *listening

    # A transfer as Genie Flow writes it: an invoker starts the session, and a block names it.
    starting_billing:
      template: start_billing/request.jinja2
      next: at_billing
      on_error: sorry
    at_billing:
      template: front/to_billing.jinja2
      events: { resume: welcome_back }

    welcome_back:
      template: front/welcome_back.jinja2
      events: *listening
    sorry:
      text: I could not reach my colleague just now. Please try again in a moment.
      events: *listening
