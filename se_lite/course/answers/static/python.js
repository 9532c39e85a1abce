// Runs a reader's code in Pyodide, in a worker that can be stopped. Nothing loads before run().
(() => {
  /** The worker's whole program. It is sent as text, since a page on disk cannot start one from a file. */
  function serve() {
    const LONGEST_OUTPUT = 10000;
    let python, room;

    function write(bytes) {
      const text = new TextDecoder().decode(bytes);
      if (room > 0) postMessage({ output: text.slice(0, room) + (text.length >= room ? "\n(The rest is left out.)" : "") });
      room -= text.length;
      return bytes.length;
    }

    async function load({ url, wheel, files }) {
      const { loadPyodide } = await import(`${url}pyodide.mjs`);
      const pyodide = await loadPyodide({ indexURL: url });
      await pyodide.loadPackage(wheel ? url + wheel : "numpy", { messageCallback() {}, errorCallback() {} });
      for (const [name, source] of Object.entries(files)) {
        const path = `/course/${name.replaceAll(".", "/")}.py`;
        pyodide.FS.mkdirTree(path.slice(0, path.lastIndexOf("/")));
        pyodide.FS.writeFile(path, source);
      }
      pyodide.runPython("import sys; sys.path.append('/course')");
      pyodide.setStdout({ write });
      pyodide.setStderr({ write });
      pyodide.setStdin({ stdin: () => null });
      return pyodide.pyimport("se_lite.course.answers.in_page");
    }

    self.onmessage = async ({ data }) => {
      try {
        python ??= await load(data.python);
        postMessage({ started: true });
        room = LONGEST_OUTPUT;
        postMessage({ verdict: JSON.parse(python.run(data.code, data.form)) });
      } catch (error) {
        postMessage({ failure: String(error.message ?? error).trim().split("\n").pop() });
      }
    };
  }

  const url = new URL(window.seCourse.python.url, new URL("_static/", window.seCourse.root));
  let worker = null, interrupt = null;

  /** A worker made from a blob shares the page's origin, but a page on disk has none to share. */
  function address(program) {
    if (location.protocol === "file:") return `data:text/javascript,${encodeURIComponent(program)}`;
    return URL.createObjectURL(new Blob([program], { type: "text/javascript" }));
  }

  function stop() {
    interrupt?.({ stopped: true });
  }

  /** Resolves to { verdict }, { stopped }, or { failure, started }. One piece of code runs at a time. */
  function run(code, form, { onStart, onOutput }) {
    stop();
    return new Promise((resolve) => {
      let started = false;
      const finish = (outcome) => {
        if (!outcome.verdict) {
          worker?.terminate();
          worker = null;
        }
        interrupt = null;
        resolve({ ...outcome, started });
      };
      if (url.protocol === "file:") {
        finish({ failure: "a page that is opened from disk may not read it. Open the book from a web server, or with “se-lite book --serve”" });
        return;
      }
      interrupt = finish;
      try {
        worker ??= new Worker(address(`(${serve})()`), { type: "module" });
      } catch (error) {
        finish({ failure: error.message });
        return;
      }
      worker.onerror = (event) => finish({ failure: event.message ?? "this browser would not start it" });
      worker.onmessage = ({ data }) => {
        if (data.output) onOutput(data.output);
        else if (data.started) onStart((started = true));
        else finish(data);
      };
      worker.postMessage({ python: { ...window.seCourse.python, url: url.href }, code, form: JSON.stringify(form) });
    });
  }

  window.sePython = { run, stop, isLoaded: () => worker !== null, host: window.seCourse.python.wheel ? "this site" : url.host };
})();
