// The browser's half of _page.py: all that leans on private parts of Bokeh, Panel and their hosts.

// The nearest ancestor that matches, through any shadow roots.
function ancestor(element, selector) {
  return element && (element.closest(selector) ?? ancestor(element.getRootNode().host, selector))
}

const commManagers = (doc) => doc.roots().filter((root) => root.type.endsWith("CommManager"))

// In a notebook Panel holds each message back for 50 ms. Both it and jupyter_bokeh echo all that
// they get to the kernel, where an old value would replace a newer one.
function quicken(frame) {
  const doc = frame.model.document
  if (doc.quickened) return
  doc.quickened = true
  for (const manager of commManagers(doc)) {
    const changed = Object.getPrototypeOf(manager)._document_changed
    manager._document_changed = (event) => event.sync === false || changed.call(manager, event)
    manager.setv({debounce: 0}, {sync: false})
  }
  if (commManagers(doc).length || isServed()) return
  const local = (event) => event.sync === false || event.model?.properties[event.attr]?.syncable === false
  for (const [callback, batches] of [...doc._callbacks]) {
    doc.remove_on_change(callback)
    doc.on_change((event) => local(event) || callback(event), batches)
  }
}

const isServed = () => window.PyViz?.comm_manager == null

// Returns a function that says whether the kernel that drew a view is known to have ended.
function kernelWatch(frame) {
  const known = () => commManagers(frame.model.document).some(({plot_id}) => window.PyViz?.kernels?.[plot_id])
  const was = known()
  return () => (was && !known()) || ancestor(frame.el, ".jupyter-widgets-disconnected") != null
}

// A Bokeh transform that passes each value of a column through a function.
function columnTransform(change) {
  const {CustomJSTransform} = window.Bokeh.require("models/transforms/customjs_transform")
  return Object.assign(new CustomJSTransform(), {v_compute: (values) => Array.from(values, change)})
}

// Bokeh takes a button that is held still for 0.3 s as a long press, and then lets nothing be dragged.
function allowSlowDrags(view) {
  const gestures = view.canvas_view?.ui_event_bus?.ui_gestures
  if (gestures) gestures._start_timeout = () => {}
  view.child_views?.forEach(allowSlowDrags)
}
