// Proves or runs code that is given directly, with no spec file.
import { type Checked, diagnosticOf, InputError } from '../../core/diagnostic.js';
import { inlineTest, listNode, mappingNode, namedNode, stateNode, textNode } from '../../dsl/inline.js';
import type { Test } from '../../dsl/model.js';
import { isError } from '../../dsl/test.js';
import type { Node, Scalar } from '../../dsl/yaml/tree.js';
import { kindOfPath } from '../files/discover.js';
import { errorResult } from '../files/file-result.js';
import type { RunOptions } from '../options.js';
import type { TestResult } from '../results/results.js';
import type { CodeResult } from './run-code.js';

type Word = string | number;

/** As the keys of a test. For a pair, those in `PER_SIDE` may be a list of two. */
export interface InlineKeys {
  signature?: string;
  /** Such as `rax=1`, `xmm0={f32: 1.5}` or `[rdi+8]={u8: 1}`. */
  given?: readonly string[];
  /** Such as `dst=n` or `src={count: n, align: 16}`. */
  buffers?: readonly string[];
  /** Such as `P=(1 << 255) - 19`. */
  let?: readonly string[];
  allow?: readonly string[];
  steps?: Word;
  origin?: Word;
  mode?: Word | readonly Word[];
  entry?: string | readonly string[];
  syntax?: string | readonly string[];
  abi?: string | readonly string[];
  compiler?: string | readonly string[];
  cflags?: string | readonly string[];
  assembler?: string | readonly string[];
  asflags?: string | readonly string[];
  externals?: readonly string[];
}

export interface PairKeys extends InlineKeys {
  compare?: readonly string[];
  ignore?: readonly string[];
  assume?: readonly string[];
  unroll?: Word;
  secret?: readonly string[];
  sample?: Word;
}

const PER_SIDE = ['mode', 'entry', 'syntax', 'abi', 'compiler', 'cflags', 'assembler', 'asflags'] as const;
/** No instruction has a slash or ends in an extension without a space before it. */
const LOOKS_LIKE_PATH = /^[^\s;]*([\\/][^\s;]*|\w\.\w{1,4})$/;

/** The pieces of text that positions refer to, under names such as `<a>` and `--assume`, for drawing code frames. */
export class InlineTexts extends Map<string, string> {
  node(name: string, text: Word): Scalar {
    let origin = name;
    for (let count = 2; this.has(origin); count++) origin = `${name} (${count})`;
    this.set(origin, String(text));
    return textNode(String(text), origin);
  }

  /** A file if there is one at that path, and otherwise assembly. */
  code(name: string, text: string): Record<string, Node> {
    const node = this.node(name, text);
    if (kindOfPath(text) !== 'missing') return { file: node };
    if (LOOKS_LIKE_PATH.test(text)) throw new InputError('unreadable-file', `there is no file ${text}`, node.at);
    return { asm: node };
  }

  option(key: string, value: Word | readonly Word[] | undefined): Node | undefined {
    if (typeof value === 'object') return listNode(value.map((item) => this.node(`--${key}`, item)));
    return value === undefined ? undefined : this.node(`--${key}`, value);
  }
}

/** A setting that is given once goes to the test, and so to each side that can use it. */
function settingsOf(keys: InlineKeys, texts: InlineTexts, side: number | 'shared'): Record<string, Node | undefined> {
  const entries = PER_SIDE.map((key) => {
    const values = [keys[key] ?? []].flat();
    const value =
      side === 'shared' ? (values.length === 1 ? values[0] : undefined) : values.length > 1 ? values[side] : undefined;
    return [key, texts.option(key, value === '' ? undefined : value)];
  });
  return Object.fromEntries(entries);
}

async function commonKeys(
  keys: InlineKeys,
  texts: InlineTexts,
  sides: number,
): Promise<Record<string, Node | undefined>> {
  const crowded = PER_SIDE.find((key) => [keys[key]].flat().length > sides);
  if (crowded) {
    const { at } = texts.node(`--${crowded}`, [keys[crowded]].flat().join(' '));
    throw new InputError('too-many-values', `${crowded} has more values than there are pieces of code`, at);
  }
  return {
    ...settingsOf(keys, texts, 'shared'),
    signature: texts.option('signature', keys.signature),
    buffers:
      keys.buffers &&
      (await namedNode(
        'buffers',
        keys.buffers.map((text) => texts.node('--buffers', text)),
      )),
    let:
      keys.let &&
      (await namedNode(
        'let',
        keys.let.map((text) => texts.node('--let', text)),
      )),
    allow: texts.option('allow', keys.allow),
    externals: texts.option('externals', keys.externals),
    steps: texts.option('steps', keys.steps),
    origin: texts.option('origin', keys.origin),
    given: await stateNode((keys.given ?? []).map((text) => texts.node('--given', text))),
  };
}

export async function pairTest(pair: readonly string[], keys: PairKeys, texts: InlineTexts): Promise<Test> {
  const sides = pair.map((text, index) => {
    const code = texts.code(`<${'ab'[index]}>`, text);
    const name = code.asm && textNode('AB'[index], code.asm.at.file);
    return mappingNode({ ...code, name, ...settingsOf(keys, texts, index) });
  });
  return inlineTest({
    equivalent: listNode(sides),
    name: textNode('equivalence', '<a>'),
    ...(await commonKeys(keys, texts, 2)),
    compare: texts.option('compare', keys.compare),
    ignore: texts.option('ignore', keys.ignore),
    assume: texts.option('assume', keys.assume),
    secret: texts.option('secret', keys.secret),
    sample: texts.option('sample', keys.sample),
    unroll: texts.option('unroll', keys.unroll),
  });
}

/** `a` and `b` are each a path or assembly. Bad input comes back as a result in `error`. */
export async function provePair(
  a: string,
  b: string,
  keys: PairKeys = {},
  options: RunOptions = {},
  texts: InlineTexts = new InlineTexts(),
): Promise<TestResult> {
  try {
    const [test, { runTest }] = await Promise.all([pairTest([a, b], keys, texts), import('../run-test.js')]);
    return await runTest(test, options);
  } catch (caught) {
    const diagnostic = diagnosticOf(caught);
    return errorResult('equivalence', diagnostic.at, [diagnostic]);
  }
}

/** `code` is a path or assembly. */
export async function runInline(
  code: string,
  keys: InlineKeys = {},
  options: RunOptions = {},
  texts: InlineTexts = new InlineTexts(),
): Promise<Checked<CodeResult>> {
  try {
    const test = inlineTest({
      ...texts.code('<code>', code),
      expect: textNode('', '<code>'),
      ...(await commonKeys(keys, texts, 1)),
    });
    const [check] = test.checks;
    if (check?.kind !== 'example') return { diagnostics: test.diagnostics };
    const { runSide } = await import('./run-code.js');
    const { value, diagnostics } = await runSide(
      { ...test, side: check.code[0], given: check.cases[0].given },
      options,
    );
    return { value, diagnostics: diagnostics.filter((each) => isError(each) || !test.allow?.includes(each.code)) };
  } catch (caught) {
    return { diagnostics: [diagnosticOf(caught)] };
  }
}
