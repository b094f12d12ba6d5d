// Loaded into every measured process. It answers the parent's calls, and is idle otherwise.
export const calls = {
  cpuMs: () => Object.values(process.cpuUsage()).reduce((user, system) => user + system) / 1000,
  residentMb: () => process.memoryUsage.rss() / 1e6,
  heapMb: () => (globalThis.gc(), process.memoryUsage().heapUsed / 1e6),
};

process.on('message', async ([name, ...args]) => process.send({ result: await calls[name](...args) }));
process.on('disconnect', () => process.exit());
