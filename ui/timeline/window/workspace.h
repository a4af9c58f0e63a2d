// One open trace: its timeline, and the panels that the window puts into its docks.
#pragma once

#include "ui/timeline/canvas/timeline_view.h"
#include "ui/timeline/panels/calls_panel.h"
#include "ui/timeline/panels/findings_panel.h"
#include "ui/timeline/panels/objects_panel.h"
#include "ui/timeline/panels/preview_panel.h"

namespace vkreel::timeline {

// Owns its widgets, even while docks hold them, so that none outlives the document.
struct Workspace {
  Workspace(std::unique_ptr<Document> opened, const QList<QAction*>& finding_actions,
            const PropertyView::OpenSource& open_source);

  const std::unique_ptr<Document> document;
  Navigator navigator;
  const std::unique_ptr<QWidget> centre;
  TimelineView* const timeline;
  const std::unique_ptr<FindingsPanel> findings;
  const std::unique_ptr<ObjectsPanel> objects;
  const std::unique_ptr<CallsPanel> calls;
  const std::unique_ptr<PropertyView> inspector;
  const std::unique_ptr<PreviewPanel> preview;
};

}  // namespace vkreel::timeline
