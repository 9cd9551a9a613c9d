// The plain paths in the names that Rust and Microsoft's C++ give to functions. Their types are left out.

/** `ns::f`, from `?f@ns@@YAHH@Z`. */
export function microsoftName(symbol: string): string | undefined {
  return /^\?((?:[A-Za-z_]\w*@)+)@/.exec(symbol)?.[1].split('@').reverse().slice(1).join('::');
}

/** Each is its length and then its text. `before` is what may stand ahead of the length. */
function takeNames(text: string, count: number, before: RegExp): string[] | undefined {
  const names: string[] = [];
  for (let rest = text; names.length < count && rest !== ''; ) {
    const head = before.exec(rest);
    if (!head) return undefined;
    const end = head[0].length + Number(head[1]);
    names.push(rest.slice(head[0].length, end));
    rest = rest.slice(end);
  }
  return names;
}

/** `core::panicking::panic`, from either of Rust's schemes. */
export function rustName(symbol: string): string | undefined {
  const legacy = /^_ZN(.*)17h[\da-f]{16}E$/.exec(symbol)?.[1];
  if (legacy) return takeNames(legacy, Infinity, /^([1-9]\d*)/)?.join('::');
  const [, nesting, path] = /^_R((?:N[a-z])+)C(.*)/.exec(symbol) ?? [];
  return path ? takeNames(path, 1 + nesting.length / 2, /^(?:s[\dA-Za-z]*_)?([1-9]\d*)_?/)?.join('::') : undefined;
}
