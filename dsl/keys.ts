// Every key of a side, a case and a test.
import { InputError, type Position, warning } from '../core/diagnostic.js';
import { buffersField, definitionsField } from './buffers.js';
import { codeField, fileField, refuseSplitInstruction } from './code.js';
import {
  described,
  type Field,
  located,
  mappingOf,
  mismatch,
  objectSchema,
  oneOf,
  oneOrMany,
  readKeys,
  refuseCutAtComma,
  scalarOf,
  type Table,
  TEXT_SCHEMA,
  text,
  type Values,
  wholeNumber,
  words,
} from './fields.js';
import type { Located } from './model.js';
import { stateField } from './state.js';
import { excerpt, nearest } from './suggest.js';
import type { Mapping } from './yaml/tree.js';

/** The longest wait that a timer can hold, to the day. */
const MAX_SECONDS = 24 * 24 * 3600;

export const nameField: Field<string> = {
  schema: TEXT_SCHEMA,
  read(node, key, { diagnostics }): string {
    const { text, comment, at } = scalarOf(node, key);
    if (comment && /^#\w/.test(comment)) {
      const message = `YAML reads an unquoted # as the start of a comment, which cut "${excerpt(comment)}" off the name`;
      diagnostics.push(warning('yaml-comment', message, at, 'put the name in quotes'));
    }
    return text.trim();
  },
};

const seconds: Field<number> = {
  schema: { type: 'number', exclusiveMinimum: 0 },
  read(node, key): number {
    const wanted = `a number of seconds above 0 and up to ${MAX_SECONDS}`;
    const value = Number(scalarOf(node, key, wanted).text);
    return value > 0 && value <= MAX_SECONDS ? value : mismatch(node, key, wanted);
  },
};

const skip: Field<string | undefined> = {
  schema: { type: ['boolean', 'string'] },
  read(node, key): string | undefined {
    const { text } = scalarOf(node, key, 'true, false or a reason');
    if (/^(false|no|off|0)$/i.test(text)) return undefined;
    return /^(true|yes|on|1)$/i.test(text) ? '' : text.trim();
  },
};

function expressions(options: { allowEmpty: boolean }): Field<Located[]> {
  const list = oneOrMany(located, options);
  return {
    schema: list.schema,
    read(node, key, reading): Located[] {
      refuseCutAtComma(node);
      return list.read(node, key, reading);
    },
  };
}

function count(least: bigint): Field<bigint> {
  return wholeNumber(least, BigInt(Number.MAX_SAFE_INTEGER));
}

export const CODE_KEYS = {
  asm: described('Assembly, or a pasted listing.', codeField('asm')),
  bytes: described('Machine code in hex.', codeField('bytes')),
  c: described('C source.', codeField('c')),
  cpp: described('C++ source.', codeField('cpp')),
  rust: described('Rust source.', codeField('rust')),
  file: described('A path from this spec to source, an object or a binary. A list is linked as one side.', fileField),
} satisfies Table;

export const BUILD_KEYS = {
  entry: described('The symbol to start at. The default is the first function.', text),
  mode: described('The CPU mode. The default is 64.', oneOf(64, 32)),
  syntax: described('The assembly dialect. It is detected when absent.', oneOf('intel', 'att', 'nasm', 'masm')),
  abi: described('The calling convention for the signature.', oneOf('sysv', 'ms', 'cdecl', 'stdcall', 'fastcall')),
  origin: described('The load address.', wholeNumber(0n, (1n << 64n) - 1n)),
  compiler: described('A gcc or clang name. A list gives a side for each.', oneOrMany(text)),
  cflags: described('Compiler flags; the default is -O2. A list gives a side for each entry.', oneOrMany(text)),
  assembler: described('What assembles the text.', oneOf('as', 'clang', 'nasm', 'yasm', 'builtin')),
  asflags: described('Flags for the assembler, such as -I and -D.', text),
  externals: described('C prototypes of functions that nothing defines.', expressions({ allowEmpty: true })),
} satisfies Table;

const SIDE_KEYS = { name: described('What reports call this side.', nameField), ...CODE_KEYS, ...BUILD_KEYS };

const STATE_KEYS = {
  given: described('The starting state.', stateField('given')),
  expect: described('What the run must end with.', stateField('expect')),
};
const CASE_KEYS = { name: described('What reports call this case.', nameField), ...STATE_KEYS };

export interface Written<T extends Table> {
  keys: Values<T>;
  at: Position;
}
export type WrittenSide = Written<typeof SIDE_KEYS>;

/** `- again: dec ecx` is a mapping to YAML. */
function startsWithLabel({ flow, pairs }: Mapping): boolean {
  const keys = pairs.map(({ key }) => key.text.toLowerCase());
  return !flow && !keys.some((key) => Object.hasOwn(SIDE_KEYS, key)) && !nearest(keys[0] ?? '', Object.keys(SIDE_KEYS));
}

const sides: Field<WrittenSide[]> = {
  schema: { type: 'array', minItems: 1, items: { anyOf: [{ type: 'string' }, objectSchema(SIDE_KEYS)] } },
  read(node, key, reading): WrittenSide[] {
    if (node.kind !== 'list') mismatch(node, key, 'a list of sides', 'write each side on its own line, after "- "');
    refuseSplitInstruction(node);
    return node.items.map((item): WrittenSide => {
      const { at } = item;
      if (item.kind === 'mapping' && !startsWithLabel(item))
        return { keys: readKeys(SIDE_KEYS, item, 'a side', reading), at };
      return { keys: { asm: { value: CODE_KEYS.asm.read(item, 'a side', reading), at } }, at };
    });
  },
};

const cases: Field<Written<typeof CASE_KEYS>[]> = {
  schema: { type: 'array', minItems: 1, items: objectSchema(CASE_KEYS) },
  read(node, key, reading): Written<typeof CASE_KEYS>[] {
    if (node.kind !== 'list') mismatch(node, key, 'a list', 'write each case on its own line, after "- "');
    if (node.items.length === 0) throw new InputError('checks-nothing', 'cases lists nothing', node.at);
    return node.items.map((item) => {
      const mapping = mappingOf(item, 'a case', '{ given: { eax: 1 }, expect: { eax: 2 } }');
      return { keys: readKeys(CASE_KEYS, mapping, 'a case', reading), at: item.at };
    });
  },
};

export const TEST_KEYS = {
  name: described('What the test claims.', nameField),
  ...CODE_KEYS,
  ...BUILD_KEYS,
  signature: described('A C prototype, which names the arguments and the result.', located),
  buffers: described('The memory that each pointer stands for. The code may touch no other.', buffersField),
  let: described('Names for expressions. Later ones may use earlier ones.', definitionsField),
  ...STATE_KEYS,
  cases: described("Several examples of one piece of code, each laid over the test's given and expect.", cases),
  assume: described('Conditions that narrow the inputs of a proof.', expressions({ allowEmpty: true })),
  ensure: described('Conditions that must hold for every input.', expressions({ allowEmpty: false })),
  equivalent: described('Sides that must each behave as the first does, for every input.', sides),
  different: described('Sides that some input must tell from the first.', sides),
  compare: described('Locations, or the groups regs, flags, vectors, x87, memory.', words({ allowEmpty: false })),
  ignore: described('Locations or groups to leave out of the comparison.', words({ allowEmpty: true })),
  secret: described('Arguments, registers or buffers that timing must not depend on.', words({ allowEmpty: false })),
  sample: described('Run this many inputs instead of seeking a proof.', count(1n)),
  unroll: described('The loop bound for a proof. Without it the prover deepens until the timeout.', count(0n)),
  accept: described('The weakest verdict that passes.', oneOf('proved', 'bounded', 'tested')),
  allow: described('The codes of warnings that this test accepts.', words({ allowEmpty: true })),
  skip: described('true, or the reason for skipping the test.', skip),
  tags: described('Words for --tag to select by.', words({ allowEmpty: true })),
  timeout: described('Seconds for the test. The default is 30.', seconds),
  steps: described('Instructions in one run. The default is 10,000,000.', count(1n)),
} satisfies Table;

export type TestKeys = Values<typeof TEST_KEYS>;
