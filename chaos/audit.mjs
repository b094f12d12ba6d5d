/** What is wrong with one conversation's log, given what its client was told and what the bank saw. */
export function audit({ said, state, events, payments }) {
  const of = (type) => events.filter((event) => event.type === type);
  const messages = (role) =>
    of('message')
      .filter((event) => event.role === role)
      .map(({ text }) => text);
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const checks = {
    'a gap in the log': events.every(({ seq }, index) => seq === index + 1),
    'a message lost or doubled': same(messages('user'), said),
    'a turn lost or doubled': same(messages('assistant'), ['Hello', 'Billing here', 'Welcome back']),
    'a transfer lost or doubled': same(
      of('transfer').map(({ kind }) => kind),
      ['start', 'return'],
    ),
    'a tool run twice': payments <= 1 && of('tool_call').length === 1 && of('tool_result').length === 1,
    'a result without its run': payments === 1 || of('tool_result')[0]?.result !== 'Paid',
    'an error other than interrupted': of('error').every(({ code }) => code === 'interrupted'),
    stuck: state.status === 'idle' && state.agent === 'front',
  };
  return Object.keys(checks).filter((fault) => !checks[fault]);
}
