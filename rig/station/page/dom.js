// What both views use. Text goes in only as text, never as markup.

export const WORDS = { idle: "READY", pass: "PASS", fail: "FAIL", error: "BENCH ERROR", aborted: "STOPPED" };
const API_TIMEOUT_MS = 10000;
const LINKS_FOR_PROGRAMS = ["calibration", "record", "dcc", "as-found-dcc"]; // JSON and XML

export function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// An anchor for each of a run's links, named after its key. The server decides which there are.
export function links(urls = {}) {
  const forPeople = Object.entries(urls).filter(([key]) => !LINKS_FOR_PROGRAMS.includes(key));
  return forPeople.map(([key, href]) => {
    const name = key[0].toUpperCase() + key.slice(1);
    return element("a", name, { href, target: "_blank" });
  });
}

export function when(unixSeconds) {
  return new Date(unixSeconds * 1000).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

// A GET, or with a body a POST. A refusal is thrown, with the ports to choose from if it has any.
export async function api(path, body) {
  const request = { signal: AbortSignal.timeout(API_TIMEOUT_MS) };
  if (body) {
    request.method = "POST";
    request.headers = { "Content-Type": "application/json" };
    request.body = JSON.stringify(body);
  }
  const response = await fetch(`api/${path}`, request);
  const answer = await response.json();
  if (!response.ok) {
    const error = new Error(String(answer.detail));
    error.choices = answer.choices;
    throw error;
  }
  return answer;
}
