import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { lines } from '../support/client';
import { serviceProcess } from '../support/service';
import { samplesOf } from './manual';

it("gives the README's transcript for the README's requests", async () => {
  const blocks = samplesOf('README.md').map(({ text }) => text);
  const index = blocks.findIndex((block) => block.includes('curl'));
  const { url } = await serviceProcess();
  const { stdout } = await promisify(execFile)(
    'sh',
    ['-ec', blocks[index].replaceAll('http://127.0.0.1:3000', url)],
    { env: { PATH: process.env.PATH } },
  );
  expect(lines(JSON.parse(stdout.slice(stdout.lastIndexOf('{"events"'))))).toEqual(
    blocks[index + 1].trim().split('\n'),
  );
});
