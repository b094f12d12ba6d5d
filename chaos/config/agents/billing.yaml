routine:
  instructions: Take the payment, then hand back.
  tools: [{ name: pay, description: Not safe to repeat., template: bank/pay.jinja2 }]
