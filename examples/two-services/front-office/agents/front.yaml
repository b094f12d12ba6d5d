name: Front desk
flow:
  initial: greeting
  states:
    greeting: { text: 'Which parcel are you waiting for?', events: { user_input: away } }
    away:
      transfer: { to: shipping, seed: '{{ actor_input }}' }
      events: { resume: back }
      on_error: sorry
    back:
      text: 'Back at the front desk. Shipping has noted {{ context.address }}. Another parcel?'
      events: { user_input: away }
    sorry: { text: 'Shipping cannot be reached just now. Which parcel was it?', events: { user_input: away } }
