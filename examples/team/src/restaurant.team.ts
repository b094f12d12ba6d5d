import { type AgentDefinition, AgentProvider, type AgentSource } from 'baton-agents';

@AgentProvider()
export class RestaurantTeam implements AgentSource {
  agents(): Record<string, AgentDefinition> {
    const team = 'restaurant';
    return {
      host: {
        team,
        name: 'Host',
        description: 'Welcomes guests.',
        routine: {
          instructions: 'Welcome the guest to the restaurant, and hand over to the colleague who can help.',
        },
      },
      bookings: {
        team,
        name: 'Bookings',
        description: 'Books tables.',
        routine: {
          instructions: 'Ask for the time and the number of guests, then book a table.',
          tools: ['book_table'],
        },
      },
      kitchen: {
        team,
        name: 'Kitchen',
        description: 'Answers questions about dishes and allergies.',
        routine: {
          instructions: ({ context }) =>
            `Tonight we serve leek soup (with milk) and baked trout. ${
              typeof context.table === 'number'
                ? `The guest has table ${context.table}.`
                : 'The guest has no table yet.'
            }`,
        },
      },
    };
  }
}
