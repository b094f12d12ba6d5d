import {
  compileExpression,
  compileTemplate,
  datetimeAt,
  JinjaError,
  loadJson,
} from '../../src/templates/engine';
import more from '../jinja/python-results.json';
import times from '../jinja/python-times.json';
import sample from '../jinja/sample-cases.json';

function render(source, data = {}, includes = {}) {
  const load = (name) => (Object.hasOwn(includes, name) ? compileTemplate(includes[name], name) : undefined);
  return compileTemplate(source, 'main').render(data, { maxBytes: 8_000_000, load });
}

function failureOf(attempt) {
  try {
    return { result: attempt() };
  } catch (error) {
    if (!(error instanceof JinjaError)) throw error;
    return { message: error.message, line: error.line, template: error.template };
  }
}

const datetimes = Object.fromEntries(
  Object.entries(times.datetimes).map(([name, text]) => [name, datetimeAt(Date.parse(text))]),
);
const cases = [
  ...sample,
  ...more.cases.map(([template, expected]) => ({ ...more, name: template, template, expected })),
  ...times.cases.map(([template, expected]) => ({
    name: template,
    template,
    data: datetimes,
    includes: {},
    expected,
  })),
];

it.each(cases)("gives Python's result for $name", ({ template, data, includes, expected }) => {
  const outcome = failureOf(() => render(template, data, includes));
  expect(outcome).toMatchObject(expected === null ? { message: expect.any(String) } : { result: expected });
});

it.each([
  ['{{ x | pprint }}', 'pprint'],
  ["{{ x | map('urlize') }}", 'urlize'],
  ["{{ x | selectattr('a', 'match', 'b') }}", 'match'],
  ['{{ x is escaped }}', 'escaped'],
  ['{% do x %}', '"do"'],
  ['{% autoescape true %}', 'autoescape'],
  ['{{ x | striptags }}', 'striptags'],
  ['{{ x | xmlattr }}', 'xmlattr'],
  ['{{ lipsum() }}', 'lipsum'],
  ['{{ 99999999999999999999 }}', '2**53'],
  ['{{ x.swapcase() }}', 'swapcase'],
  ["{% include ['a', name] %}", 'plain string'],
  ['{% include name %}', 'plain string'],
  ['{% if x %}', 'endif'],
  ['{{ x', 'never closed'],
])('refuses %s when it is compiled, by name and line', (source, named) => {
  expect(failureOf(() => compileTemplate(`\n${source}`))).toMatchObject({
    message: expect.stringContaining(named),
    line: 2,
  });
});

it('says in which template and line a render failed', () => {
  const outcome = failureOf(() => render("{% include 'part' %}", {}, { part: '\n\n{{ a.b }}' }));
  expect(outcome).toEqual({ message: "'a' is undefined", template: 'part', line: 3 });
});

it.each([
  '{{ 2 ** 64 }}',
  '{{ range(3) }}',
  "{{ '%g' % 1.5 }}",
  "{{ '%.101e' % 1.5 }}",
  '{{ at.astimezone() }}',
  "{{ at.strftime('%Q') }}",
  '{{ items.append(1) }}',
  "{{ slots.pop('a') }}",
])('refuses %s, and does not render it differently', (source) => {
  const data = { items: [], slots: { a: 1 } };
  expect([failureOf(() => render(source, { ...data, ...datetimes })).message, data]).toEqual([
    expect.stringMatching(/not supported|cannot be/),
    { items: [], slots: { a: 1 } },
  ]);
});

it.each([
  ['{{ at[:10] }} {{ at[-1] }} {{ at | length }}', '2026-03-04 Z 24'],
  ["{{ at.split('T')[0] }} {{ at.replace('T', ' ') }}", '2026-03-04 2026-03-04 05:06:07.089Z'],
  ["{{ '[' + at + ']' }} {{ [at] | tojson }}", '[2026-03-04T05:06:07.089Z] ["2026-03-04T05:06:07.089Z"]'],
  ["{{ at > '2026-03', '03-04' in at, at == '2026-03-04T05:06:07.089Z' }}", '(True, True, True)'],
  ["{{ at <= '2026-03-04T05:06:07.089000+00:00', at == 'other' }}", '(True, False)'],
])('takes a datetime as its ISO text in %s', (source, expected) => {
  expect(render(source, datetimes)).toBe(expected);
});

it("reads JSON as Python's json.loads does", () => {
  const value = loadJson(
    '{"b": [1.0, 1e2, 1.5, 2, "1.0,]"], "10": {}, "2": 12345678901234567890, "b\\"": [[], null]}',
  );
  expect(render('{{ value }}', { value })).toBe(
    `{'b': [1.0, 100.0, 1.5, 2, '1.0,]'], '10': {}, '2': 12345678901234567890, 'b"': [[], None]}`,
  );
});

it('gives an attribute that is None through the filter attr too', () => {
  expect(render("{{ namespace(a=none) | attr('a') }}")).toBe('None');
});

it('lets a call pass on the caller of its macro, which Jinja2 refuses', () => {
  const macros =
    '{% macro b() %}<{{ caller() }}>{% endmacro %}{% macro a() %}{% call b() %}{{ caller() }}{% endcall %}{% endmacro %}';
  expect(render(`${macros}{% call a() %}x{% endcall %}`)).toBe('<x>');
});

it('reaches no JavaScript object', () => {
  const data = { text: '', items: [], slots: {}, fn: () => 1, ...datetimes };
  for (const target of [
    'text',
    'items',
    'slots',
    'range',
    'text.upper',
    'namespace()',
    '1.0',
    'cycler(1)',
    'at',
  ]) {
    for (const member of ['constructor', '__proto__', 'toString', 'call', 'value', 'length', 'kind']) {
      expect(
        render(`{{ (${target}).${member} is defined }} {{ (${target})['${member}'] is defined }}`, data),
      ).toBe('False False');
    }
  }
  expect(render('{{ fn is defined }} {{ constructor is defined }} {{ process is defined }}', data)).toBe(
    'False False False',
  );
});

it.each([
  '{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}',
  '{{ range(10 ** 12) | length }}',
  "{{ 'x' * 10 ** 10 }}",
  '{{ [1] * 10 ** 10 }}',
  "{{ 'x' | center(10 ** 10) }}",
  "{{ big | replace('x', big) }}",
  '{% for a in big %}{{ big | upper | length }}{% endfor %}',
  "{% set n = namespace(s='x') %}{% for a in range(99) %}{% set n.s = n.s ~ n.s %}{% endfor %}",
  '{% set n = namespace(s=[]) %}{% for a in range(99) %}{% set n.s = [n.s, n.s] %}{% endfor %}{{ n.s | tojson }}',
  '{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}',
  "{{ (big[:250000] ~ 'y' ~ big[:250000]) in big }}",
  "{{ big.rfind(big[:500000] ~ 'y') }}",
  "{% for a in range(9999) %}{{ 'x'.strip(big) }}{% endfor %}",
  "{{ ('{0}' * 9999).format(big) }}",
  "{{ ('%(a)s' * 9999) % {'a': big} }}",
  '{% for a in range(9999) %}{{ big.join([]) }}{{ range(9999) | length }}{% endfor %}',
  '{% for a in range(9999) %}{{ [] | sum(attribute=big) }}{% endfor %}',
  "{% for a in range(9999) %}{{ 'x'.rsplit(big) }}{% endfor %}",
  '{% for a in [1] recursive %}{{ loop([a]) }}{% endfor %}',
  '{% block a %}{{ self.a() }}{% endblock %}',
  "{% include 'self' %}",
  "{% extends 'loop' %}",
])('stops %s', (source) => {
  const includes = { self: "{% include 'self' %}", loop: "{% extends 'loop' %}" };
  expect(failureOf(() => render(source, { big: 'x'.repeat(1e6) }, includes)).message).toMatch(
    /more than|too deeply/,
  );
});

it('counts the length of an expression as work', () => {
  const source = `{% for a in range(99999) %}{{ ${'0 or '.repeat(1000)} '' }}{% endfor %}`;
  expect(failureOf(() => render(source)).message).toMatch(/more than \d+ steps/);
});

it('evaluates an expression to plain data, and knows which names it reads', () => {
  const expression = compileExpression("{'n': a / 2, 'all': b | map('upper'), 'none': c}");
  expect(expression.evaluate({ a: 4, b: ['x'] }, { maxBytes: 99 })).toEqual({ n: 2, all: ['X'], none: null });
  expect([...expression.variables]).toEqual(['a', 'b', 'c']);
});

it('refuses a source that nests without end', () => {
  expect(() => compileExpression('('.repeat(1e5))).toThrow(/too deeply/);
});
