// Looking up rows in the page's tables.

export const where = (table, keys) =>
  table.filter((group) => Object.entries(keys).every(([key, value]) => group[key] === value));
export const one = (table, keys) => where(table, keys)[0];
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
export const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

// The rows of a group whose columns are lists.
export function records(group) {
  const columns = Object.keys(group ?? {}).filter((name) => Array.isArray(group[name]));
  return (group?.[columns[0]] ?? []).map((_, i) => Object.fromEntries(columns.map((name) => [name, group[name][i]])));
}
