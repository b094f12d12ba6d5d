description: Finds the right colleague.
handoffs: [billing]
routine: { instructions: You are triage. }
