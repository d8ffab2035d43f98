// Runs the grammars with the tokeniser of Visual Studio Code.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");
const extension = require("./package.json");

const root = path.dirname(__dirname);

/** @typedef {{ text: string, scope: string }} Token */

const registry = new textmate.Registry({
  onigLib: oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => ({
    createOnigScanner: (/** @type {string[]} */ patterns) => new oniguruma.OnigScanner(patterns),
    createOnigString: (/** @type {string} */ text) => new oniguruma.OnigString(text),
  })),
  loadGrammar: async (scope) => {
    const file = path.join(__dirname, extension.contributes.grammars.find((g) => g.scopeName === scope)?.path ?? "");
    return textmate.parseRawGrammar(fs.readFileSync(file, "utf8"), file);
  },
});

/**
 * The tokens of each line, without white space, each with its innermost scope.
 * @param {string} suffix
 * @param {string} text
 * @returns {Promise<Token[][]>}
 */
async function tokenise(suffix, text) {
  const grammar = await registry.loadGrammar(suffix === ".rail" ? "source.rail" : "source.rail.scenario");
  assert.ok(grammar);
  let state = textmate.INITIAL;
  return text.split("\n").map((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens
      .map((token) => ({ text: line.slice(token.startIndex, token.endIndex).trim(), scope: token.scopes.at(-1) ?? "" }))
      .filter((token) => token.text);
  });
}

/** @param {string} suffix */
function bundled(suffix) {
  const files = ["models", "properties", "examples"].flatMap((folder) =>
    fs.readdirSync(path.join(root, folder), { recursive: true }).map((name) => path.join(root, folder, `${name}`)),
  );
  return files.filter((file) => file.endsWith(suffix));
}

for (const suffix of [".rail", ".scenario"]) {
  test(`every token of every bundled ${suffix} file has a scope, and comments and texts end where they should`, async () => {
    assert.ok(bundled(suffix).length > 20);
    for (const file of bundled(suffix)) {
      const text = fs.readFileSync(file, "utf8");
      const lines = text.split("\n");
      (await tokenise(suffix, text)).forEach((tokens, number) => {
        const [line, place] = [lines[number], `${file}:${number + 1}`];
        const within = (/** @type {RegExp} */ scope) => tokens.filter((token) => scope.test(token.scope));
        const joined = (/** @type {string[]} */ pieces) => pieces.join("").replace(/\s/g, "");
        const pieces = line.match(/"(?:[^"\\]|\\.)*"|\/\/.*/g) ?? [];
        const found = within(/^(comment|string|constant\.character)/).map((token) => token.text);
        assert.equal(joined(found), joined(pieces), place);
        assert.deepEqual(within(/^source/), [], place);
        if (/^\w/.test(line)) {
          assert.match(tokens[0].scope, suffix === ".rail" ? /^(keyword|storage)/ : /^(keyword|entity)/, place);
        }
      });
    }
  });
}

test("every word that starts a declaration in the parser is a keyword", async () => {
  const parser = fs.readFileSync(path.join(root, "src/syntax/declaration.rs"), "utf8");
  const lists = parser.match(/^const \w+: \[&str; \d+\] =[^;]*;/gm) ?? [];
  const words = lists.flatMap((list) => list.match(/(?<=")\w+(?=")/g) ?? []);
  assert.ok(words.length > 30);
  for (const word of words) {
    assert.match((await tokenise(".rail", `${word} x`))[0][0].scope, /^(keyword|storage)/, word);
  }
});

test("a word is a keyword only where it is not a name", async () => {
  const cases = [
    [".rail", "invariant i: sum x: T | a[x] < 3", "sum", "keyword"],
    [".rail", "invariant i: sum < 3", "sum", "variable"],
    [".rail", "var q: queue[2] Frame", "queue", "support.type"],
    [".rail", "var q: queue", "queue", "variable"],
    [".rail", "ltl l: always (p implies eventually q) strong fair a", "eventually", "keyword"],
    [".rail", "invariant i: always and p", "always", "variable"],
    [".rail", "action a { reset x }", "reset", "keyword"],
    [".rail", "action a { reset = 1 }", "reset", "variable"],
    [".rail", "action a { x = row.from - 1 }", "from", "variable"],
    [".rail", "const c = Süd_1 + 20", "Süd_1", "variable"],
    [".rail", "const c = 0..20", "20", "constant.numeric"],
    [".rail", "/// Shown in reports.", "/// Shown in reports.", "comment.line.documentation"],
    [".scenario", "expect blocked move(1)", "blocked", "keyword"],
    [".scenario", "expect blocked == true", "blocked", "variable"],
    [".scenario", "move(1); start(2)", "start", "entity.name.function"],
    [".scenario", "loop", "loop", "keyword"],
  ];
  for (const [suffix, line, word, scope] of cases) {
    const token = (await tokenise(suffix, line))[0].find((found) => found.text === word);
    assert.ok(token?.scope.startsWith(scope), `${word} in \`${line}\` is ${token?.scope}`);
  }
});
