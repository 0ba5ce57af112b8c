// The objects that the script of a workflow action sees. Returns the function that adds a result row.
__host.prepare = function (previous) {
  const host = __host;
  const rows = host.list([]);
  const log = host.logger();
  const result = {
    getResult: () => previous.succeeded,
    isResult: () => previous.succeeded,
    isStopped: () => false,
    getLogText: () => previous.log,
    getRows: () => rows,
    getResultFilesList: () => host.list(previous.files.map((file) => ({ getFile: () => file, toString: () => file }))),
    getResultFiles: () => host.list(previous.files.slice()),
  };
  const getters = {
    getNrErrors: "errors", getNrLinesInput: "lines_input", getNrLinesOutput: "lines_output",
    getNrLinesUpdated: "lines_updated", getNrLinesRejected: "lines_rejected", getNrLinesRead: "lines_read",
    getNrLinesWritten: "lines_written", getNrLinesDeleted: "lines_deleted", getNrFilesRetrieved: "files_retrieved",
    getExitStatus: "exit_status", getEntryNr: "nr",
  };
  for (const [getter, name] of Object.entries(getters)) result[getter] = () => previous[name] ?? 0;

  const workflow = host.partial("parent_workflow", {
    ...host.variables("c"),
    getWorkflowName: () => previous.workflow,
    getWorkflowMeta: () => host.partial("getWorkflowMeta()", { getName: () => previous.workflow }),
    getLogChannel: () => log,
    getParentWorkflow: () => host.partial("getParentWorkflow()", host.variables("p")),
  });
  const action = host.partial("action", {
    ...host.variables("c"), ...log,
    getName: () => previous.action,
    getLogChannel: () => log,
    getParentWorkflow: () => workflow,
  });
  Object.assign(globalThis, {
    rows, log, action, _action_: action, _entry_: action, parent_workflow: workflow, parent_job: workflow,
    previous_result: host.partial("previous_result", result),
    is_windows: /^Windows/.test(host.variable("os.name")),
  });

  return function (meta, data) {
    const row = { getData: () => data, getRowMeta: () => meta, size: meta.size };
    for (const getter of ["getString", "getInteger", "getNumber", "getBigNumber", "getDate", "getBoolean"]) {
      row[getter] = (which, fallback) => meta[getter](data, which) ?? fallback ?? null;
    }
    rows.push(row);
  };
};
