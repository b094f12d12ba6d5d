description: Knows invoices.
routine:
  instructions: You are billing.
  tools:
    - name: look_up
      description: Finds an invoice.
      parameters: { type: object, properties: { invoice: { type: string } }, required: [invoice] }
      template: same/look_up.jinja2
