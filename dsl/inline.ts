// Tests put together from separate pieces of text, as on a command line. They go through the same checks as a file's.
import { InputError, type Position } from '../core/diagnostic.js';
import type { Test } from './model.js';
import { excerpt } from './suggest.js';
import { readTest } from './test.js';
import type { List, Mapping, Node, Pair, Scalar } from './yaml/tree.js';

/** `origin` stands in for a file name in positions. */
export function textNode(text: string, origin: string): Scalar {
  const at: Position = { file: origin, line: 1, column: 1, length: text.length };
  return { kind: 'scalar', text, style: 'plain', raw: text, at, start: 0, end: text.length };
}

/** Nothing for an empty list. */
export function listNode(items: Node[]): List | undefined {
  return items.length === 0 ? undefined : { kind: 'list', items, flow: false, at: items[0].at, start: 0, end: 0 };
}

function mappingOf(pairs: Pair[], at: Position): Mapping {
  return { kind: 'mapping', pairs, flow: false, at, start: 0, end: 0 };
}

function pair(key: string, value: Node, at: Position = value.at): Pair {
  return { key: { ...textNode(key, at.file), at }, value };
}

/** Keys without a value are left out. There must be one with a value. */
export function mappingNode(values: Record<string, Node | undefined>): Mapping {
  const pairs = Object.entries(values).flatMap(([key, value]) => (value ? pair(key, value) : []));
  return mappingOf(pairs, pairs[0].value.at);
}

/** The value keeps its columns. `{f32:1}` gets the space that YAML needs, except inside quotes. */
function yamlAfter(prefix: string, text: string): string {
  const value = text
    .slice(prefix.length)
    .replace(/"(?:\\.|[^"])*"|'[^']*'|:(?=\S)/g, (found) => (found === ':' ? ': ' : found));
  return ' '.repeat(prefix.length) + value;
}

/** `dst=n,src=n` is two. Each is padded to keep its columns. */
function partsOf({ text, at }: Scalar): { text: string; at: Position }[] {
  let [start, depth] = [0, 0];
  return [...`${text},`].flatMap((character, index) => {
    depth += Number('([{'.includes(character)) - Number(')]}'.includes(character));
    if (index < text.length && (character !== ',' || depth > 0)) return [];
    const part = ' '.repeat(start) + text.slice(start, index);
    start = index + 1;
    return { text: part, at };
  });
}

/** Each is `name=text`, or `name={...}` with a mapping in YAML. Throws InputError. */
export async function namedNode(key: 'buffers' | 'let', assignments: readonly Scalar[]): Promise<Mapping> {
  const { parseYaml } = await import('./yaml/parse.js');
  const pairs = assignments.flatMap(partsOf).map(({ text, at }) => {
    const [prefix, name] = /^\s*(\w+)\s*[=:]\s*/.exec(text) ?? [];
    if (!prefix) {
      const hint = key === 'let' ? `write 'P=(1 << 255) - 19'` : `write dst=n or 'src={count: n, align: 16}'`;
      throw new InputError('bad-value', `"${excerpt(text)}" does not give a value to anything`, at, hint);
    }
    const rest = text.slice(prefix.length);
    const plain = { ...textNode(rest, at.file), at: { ...at, column: prefix.length + 1, length: rest.length } };
    return pair(name, rest.startsWith('{') ? parseYaml(yamlAfter(prefix, text), at.file)[0] : plain, at);
  });
  return mappingOf(pairs, assignments[0]?.at ?? { file: `--${key}`, line: 1 });
}

/** Each is `rax=1`, `xmm0={f32: 1.5}` or `[rdi+8]={u8: 1}`: a key, and a value in YAML. Throws InputError. */
export async function stateNode(assignments: readonly Scalar[]): Promise<Mapping | undefined> {
  if (assignments.length === 0) return undefined;
  const { parseYaml } = await import('./yaml/parse.js');
  const [named, memory]: Pair[][] = [[], []];
  for (const { text, at } of assignments) {
    const [, prefix, address, name] = /^(\s*(?:(?:mem)?\[(.+?)\]|([\w().[\]]+))\s*=)/i.exec(text) ?? [];
    if (!prefix) {
      const hint = `write rax=1, 'xmm0={f32: 1.5}' or '[rdi]={u32: [1, 2]}'`;
      throw new InputError('bad-value', `"${excerpt(text)}" does not give a value to anything`, at, hint);
    }
    (address ? memory : named).push(pair(address ?? name, parseYaml(yamlAfter(prefix, text), at.file)[0], at));
  }
  if (memory.length > 0) named.push(pair('mem', mappingOf(memory, memory[0].key.at)));
  return mappingOf(named, assignments[0].at);
}

/** A test that checks nothing is let through, as an example. */
export function inlineTest(keys: Record<string, Node | undefined>): Test {
  return readTest(mappingNode(keys), {}, [], true);
}
