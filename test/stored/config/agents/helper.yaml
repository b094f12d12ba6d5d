flow:
  data: { topic: '' }
  seed: { topic: seed_data }
  initial: ask
  states:
    ask: { text: 'Well?', events: { user_input: end } }
    end: { text: 'Solved: {{ topic }}' }
