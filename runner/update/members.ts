import type { Entry } from '../../dsl/model.js';
import type { Literal, Patch } from '../../dsl/yaml/edit.js';
import type { Node } from '../../dsl/yaml/tree.js';

/** Sets a key of `expect`. A struct's member that is written within its struct, or its array, is changed there. */
export function setEntry(
  patch: Patch,
  written: Node | undefined,
  { key, item }: Pick<Entry, 'key' | 'item'>,
  value: Literal,
): void {
  const pairs = written?.kind === 'mapping' ? written.pairs : [];
  const outer = pairs.find((pair) => key.startsWith(`${pair.key.text}${pair.value.kind === 'list' ? '[' : '.'}`));
  const name = outer?.key.text as string;
  if (outer?.value.kind === 'list' && item !== undefined) {
    const scalars = outer.value.items.flatMap((each) => (each.kind === 'list' ? each.items : each));
    const items = (patch.get(name) as string[]) ?? scalars.map((each) => (each.kind === 'scalar' ? each.raw : ''));
    patch.set(name, items.with(item, value as string));
  } else if (outer?.value.kind === 'mapping') {
    const inner = (patch.get(name) as Patch) ?? new Map();
    setEntry(inner, outer.value, { key: key.slice(name.length + 1), item }, value);
    patch.set(name, inner);
  } else patch.set(key, value);
}
