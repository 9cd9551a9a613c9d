import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseSpec } from '../../dsl/index.js';

const read = (text) => parseSpec(text, 'dir/a.yaml');
const GOOD = '- { name: good, asm: nop, expect: { eax: 0 } }';
const only = (body, top = '') => read(`${top}tests:\n- ${body.replaceAll('\n', '\n  ')}`).tests[0];
const entries = (list) => list.map(({ key, value, inherited }) => `${inherited ? '^' : ''}${key}=${value.text}`);
const told = ({ message, hint }) => `${message}; ${hint}`;

describe('tests', () => {
  test('cases lie over the test, and the test over the defaults', () => {
    const { checks, timeout, tags } = only(
      'ASM: nop\nTags: b\nGiven: { rax: 1, ebx: 2 }\ncases:\n- { given: { EBX: 3, al: 4 }, expect: { Fault: "#de" } }',
      'defaults: { timeout: 2.5, tags: [a], given: { ecx: 9 }, compare: [eax], compiler: gcc }\n',
    );
    const [{ given, expect: outcome }] = checks[0].cases;
    expect(entries(given.named)).toEqual(['^ecx=9', '^rax=1', 'EBX=3', 'al=4']);
    expect([outcome.fault.text, timeout, tags]).toEqual(['DE', 2.5, ['a', 'b']]);
  });

  test('expect with ensure makes two checks', () => {
    const { checks } = only('asm: nop\nexpect: { eax: 0 }\nensure: eax == old(eax)\nassume: [a, b]\nunroll: 3');
    expect(checks).toMatchObject([{ kind: 'example' }, { kind: 'property', unroll: 3, assume: [{}, { text: 'b' }] }]);
  });

  test('lists multiply out over compiled sides alone', () => {
    const [{ sides }] = only(
      'compiler: [gcc, Clang]\nmode: 32\nequivalent:\n- { file: x.c, cflags: [-O0, -O2] }\n- { asm: nop, mode: 64 }',
    ).checks;
    expect(sides.map((matrix) => matrix.map(({ code }) => [code.compiler, code.cflags, code.mode].join()))).toEqual([
      ['gcc,-O0,32', 'gcc,-O2,32', 'clang,-O0,32', 'clang,-O2,32'],
      [',,64'],
    ]);
    expect(sides[0][0].code.body.path).toMatch(/^dir.x\.c$/);
  });

  test("sides without code take the test's, and one matrix is enough", () => {
    const [{ sides }] = only('c: int f() {}\nequivalent: [{ cflags: [-O0, -O2] }]').checks;
    expect(sides.map(([{ code }]) => [code.body.kind, code.cflags])).toEqual([
      ['c', '-O0'],
      ['c', '-O2'],
    ]);
  });

  test.each(['00', '1e5', '0x90', '0090', '"\\x41\\x90"'])('bytes: %s stays text', (text) => {
    const [{ code }] = only(`bytes: ${text}\nexpect: { eax: 0 }`).checks[0].code;
    expect(code.body.source.text).toBe(text.replaceAll('"', ''));
  });

  test('anchors, merge keys and several documents', () => {
    const spec = read(
      `x-base: &base { asm: nop, given: &g { eax: 1 }, Expect: { eax: 1 } }\ntests:\n- { <<: *base, expect: { <<: *g, ebx: 2 } }\n---\ntests:\n${GOOD}\n---\n`,
    );
    expect(spec.diagnostics).toEqual([]);
    expect(entries(spec.tests[0].checks[0].cases[0].expect.named)).toEqual(['ebx=2', 'eax=1']);
    expect(spec.tests.map(({ name }) => name)).toEqual(['test at line 3', 'good']);
  });

  test.each([
    ['|\n  a\n\n  b', { a: 3, b: 5 }],
    ['>\n  a;\n  a\n\n  b\n    c\n  d', { 'a; a': 3, b: 6, c: 7, d: 8 }],
    ['"a\\nb"', { a: 2, b: 2 }],
    ['"a\\n\\\n  \\x62\\tb\\n\n  c\n\n  d"', { a: 2, 'b\tb': 3, c: 4, d: 6 }],
    ["'a''a\n\n  b'", { "a'a": 2, b: 4 }],
    ['\n  a\n\n  b', { a: 3, b: 5 }],
    ['\n- a\n# note\n- b', { a: 3, b: 5 }],
  ])('each line of %j knows its line in the file', (yaml, expected) => {
    const { text, lines } = only(`asm: ${yaml}\nexpect: { eax: 0 }`).checks[0].code[0].code.body.source;
    const found = text.split('\n').map((line, index) => [line.trim(), lines[index]]);
    expect(Object.fromEntries(found.filter(([line]) => line))).toEqual(expected);
  });

  test('aliased code points at its anchor', () => {
    const { checks } = only('asm: *code\nexpect: { eax: 0 }', 'x-code: &code |-\n  a\n  b\n');
    expect(checks[0].code[0].code.body.source.lines).toEqual([2, 3]);
  });
});

describe('a bad test gets its line, cause and fix, and leaves its neighbours whole', () => {
  test.each([
    ['expcet: {}', 'did you mean "expect"'],
    ['asm: again: dec ecx', 'YAML reads ": "'],
    ['equivalent: [nop]', 'at least two sides'],
    ['asm: "nop', 'never closed'],
    ['given: { eax: 1', 'never closed'],
    ['\tasm: nop', 'tabs'],
    ['asm:\u00a0nop', 'non-breaking'],
    ['given: { eax:\u00a01 }', 'non-breaking'],
    ['Name: again', 'given twice'],
    ['given: { eax: 1, EAX: 2 }', 'given twice'],
    ['given: { mem: { 16: { u8: 1 }, 0x10: { u8: 2 } } }', 'given twice'],
    ['given: { eax:1 }', 'write eax: 1'],
    ['given: { eax: unchanged }', 'only in expect'],
    ['given: { st0: { value: 1, ulps: 1 } }', 'only to floats in expect'],
    ['given: { fault: DE }', 'belongs in expect'],
    ['expect: { fault: #DE }', 'unquoted #'],
    ['expect: { fault: XX }', 'one of DE'],
    ['asm: mov eax, #1', 'unquoted #'],
    ['c: #include <a.h>', 'unquoted #'],
    ['assume: !zf', 'as a tag'],
    ['assume: ! zf', 'as a tag'],
    ['assume: !isnan(f32(xmm0)) && zf', 'as a tag'],
    ['assume: [min(a, b) > 1]', 'at a comma'],
    ['equivalent: [not eax, xor eax, -1]', 'at a comma'],
    ['equivalent: [{ asm: mov eax, 1 }, nop]', 'at a comma'],
    ['equivalent: [nop, { asm: nop, bytes: 90 }]', 'both asm and bytes'],
    ['equivalent: [nop, { asm: nop, cflags: -O2 }]', 'needs C, C++ or Rust'],
    ['equivalent: [nop, { asm: nop, abi: ms }]', 'needs a signature'],
    ['equivalent: [nop, { mode: 32 }]', 'no code'],
    ['asm: *missing', 'no complete anchor'],
    ['given: &self { mem: *self }', 'no complete anchor'],
    ['compare: []', 'lists nothing'],
    ['ensure: []', 'lists nothing'],
    ['mode: 16', '64 or 32'],
    ['timeout: 0', 'seconds above 0'],
    ['constructor: 1', 'unknown key'],
  ])('%s', (line, message) => {
    const { tests, diagnostics } = read(
      `tests:\n${GOOD}\n- name: bad\n${line[0] === '\t' ? '' : '  '}${line}\n${GOOD}\n`,
    );
    expect(diagnostics).toEqual([]);
    expect(tests.map(({ name, checks }) => `${name} ${checks.length}`)).toEqual(['good 1', 'bad 0', 'good 1']);
    expect(told(tests[1].diagnostics[0])).toContain(message);
    expect(tests[1].diagnostics[0].at.line).toBe(4);
  });

  test.each([
    ['asm: nop', 'checks nothing'],
    ['asm: nop\nexpect: { mem: {} }', 'checks nothing'],
    ['asm: nop\ncases: [{ expect: { eax: 0 } }, { given: { eax: 1 } }]', 'this case checks nothing'],
    ['asm: nop\nexpect: { eax: 0 }\nassume: zf', 'assume would be ignored'],
    ['asm: nop\nensure: zf\nignore: flags', 'ignore would be ignored'],
    ['equivalent: [nop, nop]\nexpect: { eax: 0 }', 'expect would be ignored'],
    ['asm: nop\nequivalent: [nop, nop]', 'code would be ignored'],
    ['equivalent: [nop, nop]\ndifferent: [nop, nop]', 'both equivalent and different'],
    ['equivalent:\n- spin: jmp spin\n- nop', 'YAML reads ": "'],
  ])('%j', (body, message) => {
    const { checks, diagnostics } = only(body);
    expect([checks, diagnostics.map(told)]).toEqual([[], [expect.stringContaining(message)]]);
  });

  test.each([
    'asm: >\n  inc eax # one\n  inc eax',
    'asm: "nop;\n  inc eax // one\n  inc eax"',
    'bytes: >\n  90 # one\n  90',
    'c: >\n  int f(int a) { a++; // one\n  a++;\n\n  return a; }',
  ])('a comment that YAML would stretch over code is an error: %j', (code) => {
    const { diagnostics } = only(`${code}\nexpect: { eax: 1 }`);
    expect(diagnostics).toMatchObject([{ severity: 'error', code: 'yaml-folding', at: { line: 3 } }]);
  });

  test('bytes may be a list', () => {
    expect(only('bytes: [0x31, 0xc0]\nensure: zf').checks[0].code[0].code.body.source.text).toBe('0x31\n0xc0');
  });

  test('the settings of a proof do no harm to an example', () => {
    const { checks, diagnostics } = only('asm: nop\nexpect: { eax: 0 }\nunroll: 2\naccept: tested');
    expect([checks.length, ...diagnostics.map(({ severity }) => severity)]).toEqual([1, 'warning', 'warning']);
  });

  test('lines that YAML joins get a warning', () => {
    const { checks, diagnostics } = only('asm:\n  inc eax\n  inc eax\nexpect: { eax: 2 }');
    expect([checks.length, diagnostics]).toMatchObject([1, [{ severity: 'warning', code: 'yaml-folding' }]]);
  });

  test('no test runs without a default that could not be read', () => {
    expect(only('asm: nop\nensure: zf', 'defaults: { mdoe: 32 }\n')).toMatchObject({ checks: [] });
  });
});

describe('files', () => {
  const bomb = Array.from({ length: 30 }, (_, i) => `x-${i + 1}: &a${i + 1} [*a${i}, *a${i}]`).join('\n');

  test.each([
    ['', 'is empty'],
    ['name: nothing', 'no tests'],
    [GOOD, 'a list called tests'],
    [`test:\n${GOOD}`, 'did you mean "tests"'],
    [`version: 2\ntests:\n${GOOD}`, 'version takes 1'],
    ['tests:\n\t- name: a', 'tabs'],
    [`x-0: &a0 [1]\n${bomb}`, 'limit of 1,000,000'],
    [`tests: ${'['.repeat(100_000)}`, 'limit of 100 levels'],
    [`tests:\n${'- '.repeat(100_000)}`, 'limit of 100 levels'],
  ])('refusal %#', (text, message) => {
    const { tests, diagnostics } = read(text);
    expect([tests, diagnostics.map(told)]).toEqual([[], [expect.stringContaining(message)]]);
  });

  test('a damaged file never throws, and a test has checks exactly when it has no error', () => {
    const sample = `defaults: { mode: 64 }\ntests:\n- name: a\n  asm: &c |\n    nop\n  given: { mem: { 1: { u8: [1] } } }\n  cases:\n  - expect: { eax: "1" }\n- <<: { ensure: zf }\n  asm: *c\n- equivalent: [nop, { c: 'x', cflags: [-O1] }]\n`;
    const edit = fc.tuple(
      fc.nat(sample.length),
      fc.nat(3),
      fc.constantFrom(...'\n\t :-#&*![]{},"\'|>?%\\', '', '---\n'),
    );
    fc.assert(
      fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
        const text = edits.reduce((text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut), sample);
        const { tests, diagnostics } = read(text);
        expect(tests.length + diagnostics.length).toBeGreaterThan(0);
        for (const one of tests)
          expect(one.checks.length === 0).toBe(one.diagnostics.some((d) => d.severity === 'error'));
      }),
      { seed: 6, numRuns: 1500 },
    );
  });

  test('the shipped schema has the keys that the reader accepts', () => {
    const { properties } = JSON.parse(readFileSync('dist/schema.json', 'utf8')).definitions.test;
    const { hint } = only('qqqqqqq: 1').diagnostics[0];
    expect(hint).toBe(`the keys of a test are ${Object.keys(properties).join(', ')}`);
    expect(properties.mode.enum).toEqual([64, 32]);
  });
});
