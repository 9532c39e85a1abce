// A setting as the end of a page's address:
//
//   #setting_Workbench_2_<edition>_<seal>_<the traits that differ from the opening state>
//
// names the page's second workbench. The edition stands for the data that the widget opens with,
// and the seal for the rest of the link, so that an old link and a damaged one are both noticed.

const MARK = "#setting_";
const LARGEST = 1e6; // for a number whose trait has no bounds of its own

export const REFUSALS = {
  damaged: "This link is damaged: part of it may have been lost or changed in copying.",
  outdated: "This link was made for another version of this page.",
  impossible: "This link asks for a setting that the widget does not have.",
};

/** The FNV-1a hash. It guards against accidents, and is no secret. */
function sealOf(...parts) {
  let hash = 0x811c9dc5;
  for (const character of parts.join()) hash = Math.imul(hash ^ character.codePointAt(0), 0x01000193);
  return (hash >>> 0).toString(36);
}

const encode = (setting) => btoa(String.fromCharCode(...new TextEncoder().encode(JSON.stringify(setting))))
  .replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
const decode = (text) => JSON.parse(new TextDecoder().decode(
  Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (character) => character.charCodeAt(0))));

const hosts = () => [...document.querySelectorAll("[data-se-host]")];
const namesakes = (name) => hosts().filter((host) => host.dataset.seName === name);
const isDict = (value) => value instanceof Object && !Array.isArray(value);

/** Whether a value keeps to a rule that settings.py wrote for its trait. */
function obeys(value, rule = {}) {
  const { type, among, min = -LARGEST, max = LARGEST, item, key, nullable } = rule;
  if (among) return among.includes(value) || (value === null && !!nullable);
  if (value === null) return !!nullable || !type;
  if (Array.isArray(value)) {
    return (!type || type === "list") && value.length >= min && value.length <= max && value.every((one) => obeys(one, item));
  }
  if (isDict(value)) {
    return (!type || type === "dict")
      && Object.entries(value).every(([name, one]) => !(name in Object.prototype) && obeys(name, key) && obeys(one, item));
  }
  if (typeof value !== "number") return !type || type === typeof value;
  return (!type || type === "number" || (type === "integer" && Number.isInteger(value))) && value >= min && value <= max;
}

/** Whether the widget in `host` is on a page that a link could open again. */
export const hasAddress = (host) =>
  !!host.dataset.seHost && /^(https?|file):$/.test(location.protocol) && !host.closest(".jp-LabShell, .jp-NotebookPanel");

export function writeLink(host, setting) {
  const { seName: name, seEdition: edition } = host.dataset;
  const widget = [name, namesakes(name).indexOf(host) + 1, edition], text = encode(setting);
  return location.href.split("#")[0] + MARK + [...widget, sealOf(...widget, text), text].join("_");
}

/**
 * What the page's address asks of the widget in `host`: { setting }, { refusal }, or null.
 * A link to a widget that the page lacks is refused by the nearest thing to it.
 */
export function readLink(host, rules) {
  if (!location.hash.startsWith(MARK) || document.getElementById(location.hash.slice(1))) return null;
  const [name, place, edition, seal, ...rest] = location.hash.slice(MARK.length).split("_"), text = rest.join("_");
  const named = namesakes(name)[place - 1];
  if (host !== (named ?? namesakes(name)[0] ?? hosts()[0])) return null;
  if (seal !== sealOf(name, place, edition, text)) return { refusal: REFUSALS.damaged };
  if (!named || edition !== host.dataset.seEdition) return { refusal: REFUSALS.outdated };
  let setting;
  try {
    setting = decode(text);
  } catch {
    return { refusal: REFUSALS.damaged };
  }
  const possible = isDict(setting) && Object.entries(setting).every(([trait, value]) => Object.hasOwn(rules, trait) && obeys(value, rules[trait]));
  return possible ? { setting } : { refusal: REFUSALS.impossible };
}

function literal(value) {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (isDict(value)) return `{${Object.entries(value).map((pair) => pair.map(literal).join(": ")).join(", ")}}`;
  const json = JSON.stringify(value);
  return { true: "True", false: "False", null: "None" }[json] ?? json;
}

/** The setting as Python, for a notebook, which has no address to link to. */
export const writePython = (setting) =>
  Object.entries(setting).map(([trait, value]) => `widget.${trait} = ${literal(value)}`).join("; ");
