import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';

/** A message of PostgreSQL's is a letter, then a length that counts itself, then the rest. */
const HEAD_BYTES = 5;
const READY_FOR_QUERY = 'Z'.charCodeAt(0);

function readMessages(socket, onLetter) {
  let unread = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= HEAD_BYTES && unread.length > unread.readUInt32BE(1)) {
      onLetter(unread[0]);
      unread = unread.subarray(1 + unread.readUInt32BE(1));
    }
  });
}

/** A relay in front of PostgreSQL. It counts each time that the server has answered and is ready for more. */
export async function countRoundTrips(databaseUrl) {
  const url = new URL(databaseUrl);
  const address = { host: url.hostname, port: Number(url.port), noDelay: true };
  let count = 0;
  const relay = createServer({ noDelay: true }, (client) => {
    const server = connect(address);
    pipeline(client, server, client, () => server.destroy());
    readMessages(server, (letter) => letter === READY_FOR_QUERY && count++);
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  url.port = relay.address().port;
  return { url: url.href, count: () => count, close: () => once(relay.close(), 'close') };
}
