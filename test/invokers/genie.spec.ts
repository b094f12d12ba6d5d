import { Invoker } from '../../src';
import { ollamaUrl } from '../../src/invokers/genie/ollama-client';
import { groups, oneCall } from '../support/agents';
import { answer } from '../support/models';
import { providerServer } from '../support/providers';
import { foreignServer } from '../support/servers';
import { service, startupError } from '../support/service';

const PACKAGE = 'genie_flow_invoker.invoker';
const KEY = 'dummy-key-1234';
const LIST = '# A comment\n- role: system\n  content: Be brief.\n- role: user\n  content: Hi';
const MESSAGES = [
  { role: 'system', content: 'Be brief.' },
  { role: 'user', content: 'Hi' },
];

/** An agent for each group. It renders the text as one that a template wrote, and not as the user's words. */
function agentsFor(invokers) {
  const own = Object.keys(invokers).flatMap((key) => [
    [`agents/${key}.yaml`, oneCall(`${key}/input.jinja2`)],
    [`templates/${key}/input.jinja2`, '{{ parsed_actor_input[0] }}'],
  ]);
  return { ...groups(invokers), ...Object.fromEntries(own) };
}

async function start(invokers, { files = {}, ...options } = {}) {
  const baton = await service({ files: { ...agentsFor(invokers), ...files }, ...options });
  const turn = async (key, text) => (await baton.talkTo(key)).say(JSON.stringify([text]));
  async function call(key, text) {
    const last = (await turn(key, text)).events.at(-1);
    return last.type === 'error' ? `${last.code}: ${last.message}` : last.text;
  }
  return { turn, call };
}

describe('the model invokers', () => {
  let server, baton;
  const sent = () => server.requests.at(-1);

  beforeAll(async () => {
    server = await providerServer();
    server.mock.onMessage('', {
      content: '{"said": "Hello"}',
      usage: { prompt_tokens: 7, completion_tokens: 2 },
    });
    const azure = {
      api_key: KEY,
      api_version: '2024-02-01',
      endpoint: `${server.url}/`,
      deployment_name: 'my gpt',
    };
    const openai = { api_key: KEY, base_url: `${server.url}/v1`, model: 'gpt-4o' };
    const ollama = { ollama_url: server.url.replace('http://', ''), model: 'gemma3:1b' };
    baton = await start({
      azure: { type: `${PACKAGE}.openai.AzureOpenAIChatInvoker`, ...azure },
      azure_json: { type: 'AzureOpenAIChatJsonInvoker', ...azure },
      azure_old: { type: 'azure_openai_chat', ...azure },
      openai: { type: `${PACKAGE}.openai.OpenAIChatInvoker`, ...openai, backoff_max_time: 0 },
      openai_json: { type: 'OpenAIChatJsonInvoker', ...openai, backoff_max_time: 0, backoff_max_tries: 2 },
      chat: { type: `${PACKAGE}.ollama.OllamaChatInvoker`, ...ollama, format: '', backoff_max_time: 0 },
      generate: { type: 'OllamaGenerateInvoker', ...ollama, format: 'json' },
      embed: { type: 'OllamaEmbedInvoker', ...ollama },
    });
  });
  afterEach(() => (server.intercept = undefined));

  const AZURE = ['/openai/deployments/my%20gpt/chat/completions?api-version=2024-02-01', { 'api-key': KEY }];
  const OPENAI = ['/v1/chat/completions', { authorization: `Bearer ${KEY}` }];
  const response_format = { type: 'json_object' };

  it.each([
    ['azure', ...AZURE, { model: 'my gpt' }],
    ['azure_old', ...AZURE, { model: 'my gpt' }],
    ['azure_json', ...AZURE, { model: 'my gpt', response_format }],
    ['openai', ...OPENAI, { model: 'gpt-4o' }],
    ['openai_json', ...OPENAI, { model: 'gpt-4o', response_format }],
    ['chat', '/api/chat', {}, { model: 'gemma3:1b', stream: false }],
  ])('%s sends a list of messages to %s', async (key, url, headers, body) => {
    expect(await baton.call(key, LIST)).toBe('{"said": "Hello"}');
    expect(sent()).toMatchObject({ url, headers });
    expect(sent().json).toEqual({ ...body, messages: MESSAGES });
  });

  it('count their tokens', async () => {
    expect((await baton.turn('azure', LIST)).usage).toEqual({ input: 7, output: 2 });
  });

  it.each(['Say: hello', `${LIST}: a: b`])('send %j as one user message', async (content) => {
    for (const key of ['azure', 'chat']) {
      await baton.call(key, content);
      expect(sent().json.messages).toEqual([{ role: 'user', content }]);
    }
  });

  it("take an unknown role for the user's on Ollama only", async () => {
    const prompt = '- role: human\n  content: Look\n  images: [aGk=]';
    await baton.call('chat', prompt);
    expect(sent().json.messages).toEqual([{ role: 'user', content: 'Look', images: ['aGk='] }]);
    expect(await baton.call('azure', prompt)).toMatch(/^invalid_request: .*item 1 needs a role/);
  });

  it.each([
    ['Why: blue?', { prompt: 'Why: blue?' }],
    ['# Look\nprompt: |\n  What is it?\nimages:\n  - aGk=', { prompt: 'What is it?\n', images: ['aGk='] }],
    ['prompt: 42\nimages:\n  - ', { prompt: '42' }],
    ['{"prompt": "Hi", "images": null}', { prompt: 'Hi' }],
    ['{"other": 1}', { prompt: '{"other": 1}' }],
  ])('generate from %j', async (text, fields) => {
    expect(await baton.call('generate', text)).toBe('{"said": "Hello"}');
    expect([sent().url, sent().json]).toEqual([
      '/api/generate',
      { model: 'gemma3:1b', format: 'json', stream: false, ...fields },
    ]);
  });

  // aimock answers /api/embed in the form of the older /api/embeddings.
  it.each([
    ['sky', 'sky', '[0.5, 3]'],
    ['"sky"', 'sky', '[0.5, 3]'],
    ['42', '42', '[0.5, 2]'],
    ['["sky", "blue"]', ['sky', 'blue'], '[[0.5, 3], [0.5, 4]]'],
  ])('embed %j', async (text, input, result) => {
    server.intercept = ({ json }, response) =>
      response.end(JSON.stringify({ embeddings: [json.input].flat().map(({ length }) => [0.5, length]) }));
    expect(await baton.call('embed', text)).toBe(result);
    expect([sent().url, sent().json]).toEqual(['/api/embed', { model: 'gemma3:1b', input }]);
  });

  it.each([
    ['openai', 429, 14, 15, /Hello/],
    ['openai', 429, 99, 15, /^model_rate_limited/],
    ['openai_json', 429, 99, 2, /^model_rate_limited/],
    ['chat', 429, 5, 6, /Hello/],
    ['openai', 503, 99, 3, /^model_failed/],
    ['openai', 401, 99, 1, /^model_refused: .* 401: Not with \*\*\*$/],
    ['chat', 404, 99, 1, /^model_refused/],
    ['chat', 200, 99, 3, /^model_failed/],
  ])('%s meets %i, %i times, with %i tries', async (key, status, times, tries, result) => {
    const before = server.requests.length;
    const refuse = answer(status, { error: `Not with ${KEY}` }, { 'retry-after': '3600' });
    server.intercept = (_request, response) => times-- > 0 && (refuse(null, response), true);
    expect(await baton.call(key, 'Hi')).toMatch(result);
    expect(server.requests.length - before).toBe(tries);
  });

  it('let each variable override its key, and take shared keys from baton.yaml', async () => {
    const env = {
      AZURE_OPENAI_API_KEY: 'azure-key\n',
      AZURE_OPENAI_API_VERSION: 'v9',
      AZURE_OPENAI_ENDPOINT: server.url,
      AZURE_OPENAI_DEPLOYMENT_NAME: '4',
      AZURE_OPENAI_BACKOFF_MAX_TIME: '0',
      AZURE_OPENAI_MAX_BACKOFF_TRIES: '4',
      OPENAI_API_KEY: 'openai-key',
      OPENAI_BASE_URL: `${server.url}/v1`,
      OPENAI_MODEL: 'theirs',
      OPENAI_BACKOFF_MAX_TIME: '0',
      OPENAI_MAX_BACKOFF_TRIES: '2',
      OLLAMA_URL: server.url,
      OLLAMA_MODEL: 'llama3',
      OLLAMA_OUTPUT: 'json',
      OLLAMA_BACKOFF_MAX_TIME: '0',
    };
    const { call } = await start(
      {
        azure: {
          type: 'AzureOpenAIChatInvoker',
          api_key: 'x',
          endpoint: 'SET ME',
          deployment_name: 'x',
          api_version: 'x',
        },
        openai: { type: 'OpenAIChatInvoker', api_key: null, model: 'x', backoff_max_tries: 9 },
        ollama: { type: 'OllamaChatInvoker', model: 'x' },
      },
      {
        env,
        files: {
          'baton.yaml': { invokers: { [`${PACKAGE}.ollama.OllamaChatInvoker`]: { backoff_max_tries: 3 } } },
        },
      },
    );
    server.intercept = (_request, response) => response.writeHead(429).end();
    for (const [key, tries, request] of [
      [
        'azure',
        4,
        { url: '/openai/deployments/4/chat/completions?api-version=v9', headers: { 'api-key': 'azure-key' } },
      ],
      ['openai', 2, { headers: { authorization: 'Bearer openai-key' }, json: { model: 'theirs' } }],
      ['ollama', 3, { json: { model: 'llama3', format: 'json' } }],
    ]) {
      const before = server.requests.length;
      await call(key, 'Hi');
      expect(server.requests.slice(before)).toMatchObject(Array(tries).fill(request));
    }
  });

  it.each([
    ['', 'http://127.0.0.1:11434'],
    ['ollama', 'http://ollama:11434'],
    ['[::1]:80/llm', 'http://[::1]:80/llm'],
    ['https://ollama', 'https://ollama'],
  ])("read Ollama's address %j", (written, url) => expect(ollamaUrl(written)).toBe(url));
});

describe('APIInvoker', () => {
  let server, call, reply;

  beforeAll(async () => {
    server = await foreignServer((_request, response) => reply(null, response));
    const connection = {
      method: 'get',
      endpoint: `${server.url}/find?key=${KEY}`,
      headers: { 'X-Token': 7 },
    };
    ({ call } = await start({
      api: { type: `${PACKAGE}.api.APIInvoker`, connection },
      bare: { type: 'APIInvoker', connection: { endpoint: server.url, headers: null } },
    }));
  });

  it("sends a JSON object as the query, and lays out the answer as Python's json does", async () => {
    reply = answer(200, '{"b":"é",\n"1":[12345678901234567890,true,1.50,1E3,0.00001]}');
    const text = '{"q": "a&b=c é#", "tag": ["x", 2], "no": null, "on": true, "id": 12345678901234567890}';
    expect(await call('api', text)).toBe(
      '{"b": "\\u00e9", "1": [12345678901234567890, true, 1.5, 1000.0, 1e-05]}',
    );
    expect(server.requests.at(-1)).toMatchObject({
      method: 'GET',
      url: `/find?key=${KEY}&q=a%26b%3Dc+%C3%A9%23&tag=x&tag=2&on=True&id=12345678901234567890`,
      headers: { 'x-token': '7' },
      body: '',
    });
  });

  it.each([
    ['bare', '{}', answer(200, '[]'), /^\[\]$/],
    ['bare', '{"none": []}', answer(204, ''), /^$/],
    ['api', 'words', undefined, /^invalid_request: .*must be a JSON object/],
    ['api', '{"a": {"b": 1}}', undefined, /^invalid_request: .*nests a value under "a"/],
    ['api', '{}', answer(403, KEY), /^invoker_failed: http:\/\/[\d.:]+ answered 403$/],
    [
      'api',
      '{}',
      answer(200, '<p>'),
      /^invoker_failed: http:\/\/[\d.:]+ answered with something other than JSON$/,
    ],
  ])('%s given %j (%#)', async (key, text, given, result) => {
    reply = given;
    expect(await call(key, text)).toMatch(result);
  });
});

it('names each setting that is missing or wrong, and quotes no secret', async () => {
  const message = await startupError({
    files: groups({
      a: { type: 'AzureOpenAIChatInvoker', api_key: '' },
      b: {
        type: 'OpenAIChatJsonInvoker',
        api_key: 'my secret',
        base_url: 'secret',
        backoff_max_tries: 'many',
      },
      c: { type: 'OllamaEmbedInvoker', format: 'xml', temperature: 0 },
      d: { type: 'APIInvoker' },
      e: { type: 'APIInvoker', connection: { method: 'POST', url: 'x', headers: { key: 'a\nsecret' } } },
    }),
  });
  for (const part of [
    /a\/meta.yaml:1: invoker: endpoint is required: write it here, or set AZURE_OPENAI_ENDPOINT; api_key .*AZURE_OPENAI_API_KEY; deployment_name /,
    /b\/meta.yaml:3: invoker.api_key: api_key must be ASCII/,
    /b\/meta.yaml:4: .*base_url must be an http/,
    /b\/meta.yaml:5: .*must be an integer/,
    /c\/meta.yaml:1: .*set OLLAMA_MODEL/,
    /c\/meta.yaml:3: .*format must be json/,
    /c\/meta.yaml:4: .*unknown key "temperature"/,
    /d\/meta.yaml:1: .*connection is required/,
    /e\/meta.yaml:\d: .*connection.endpoint is required/,
    /e\/meta.yaml:4: .*must be GET/,
    /e\/meta.yaml:5: .*url should not exist/,
    /e\/meta.yaml:6: .*headers must map/,
  ])
    expect(message).toMatch(part);
  expect(message).not.toContain('secret');
});

it("refuses Genie's other invokers by name, with the way forward", async () => {
  const weaviate = ['SimilaritySearch', 'VectorSimilaritySearch', 'SimilaritySearchRequest', 'Persist'];
  const changes = [
    'CreateCollection',
    'CreateTenant',
    'DeleteChunk',
    'DeleteByFilename',
    'DeleteByFilter',
    'DeleteTenant',
    'DeleteCollection',
  ];
  const families = {
    Weaviate: [...weaviate, ...changes].map((name) => `Weaviate${name}`),
    documents: [
      'DocumentParse',
      'DocumentClean',
      'FixedWordCountSplitter',
      'LexicalDensitySplit',
      'TranscriptSplit',
      'Embed',
      'SimilaritySearch',
      `${PACKAGE}.docproc.later.Added`,
    ],
    images: ['OpenAIImage', `${PACKAGE}.openai.AzureOpenAIImage`],
    Neo4j: [`${PACKAGE}.neo4j.Neo4j`],
    'SQL Server': ['MSSQLServerRetrieve'],
  };
  const types = Object.values(families).flat();
  const message = await startupError({
    files: groups(
      Object.fromEntries(types.map((type, index) => [index, { type: `${type}Invoker`, key: 1 }])),
    ),
  });
  expect(message).toContain(`has ${types.length} problems`);
  for (const [what, names] of Object.entries(families))
    for (const name of names.map((type) => `${type.split('.').at(-1)}Invoker`))
      expect(message).toContain(
        `: ${name} is one of Genie Flow's invokers for ${what}, which Baton does not have. Write a plugin with @Invoker({ type: '${name}' })`,
      );
});

it("lets an app's own plugin have any of Genie's names", async () => {
  @Invoker({ type: 'AzureOpenAIChatInvoker', aliases: [`${PACKAGE}.api.APIInvoker`, 'Neo4jInvoker'] })
  class Own {
    invoke = (text) => `own ${text}`;
  }
  const invokers = {
    a: { type: `${PACKAGE}.openai.AzureOpenAIChatInvoker` },
    b: { type: 'APIInvoker' },
    c: { type: `${PACKAGE}.neo4j.Neo4jInvoker` },
  };
  const { call } = await start(invokers, { providers: [Own] });
  for (const key of Object.keys(invokers)) expect(await call(key, 'x')).toBe('own x');
});

it('reads template folders as Genie Flow does', async () => {
  const files = {
    'templates/app/meta.yaml': `invoker:\n  type: ${PACKAGE}.verbatim.VerbatimInvoker\n  pool_size: 2`,
    'templates/app/llm/parts/inner.jinja2': 'inner',
    'templates/app/llm/outer.jinja2': '<{% include "llm/parts/inner.jinja2" %}>',
    'templates/shown/meta.yaml': 'renderer: true',
    'templates/shown/out.jinja2': '{{ actor_input }}!',
    'agents/a.yaml': oneCall('llm/outer.jinja2', {
      states: { shown: { template: 'shown/out.jinja2', events: { user_input: 'working' } } },
    }),
  };
  expect(await (await start({}, { files })).call('a', '')).toBe('<inner>!');
});
