routine:
  instructions: Refund.
  tools: [{ name: refund, description: Refunds., template: refund.jinja2, approval: true }]
