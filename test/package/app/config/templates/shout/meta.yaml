invoker: { type: shout }
