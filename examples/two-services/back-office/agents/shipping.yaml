name: Shipping
flow:
  data: { parcel: '' }
  seed: { parcel: seed_data }
  initial: ask
  states:
    ask:
      text: 'Shipping here. Where should {{ parcel }} go?'
      events: { user_input: { set: { context.address: actor_input }, to: done } }
    done: { text: It is on its way. }
