// Every menu entry and key, in one table. The menus and the list of keys are made from it.
#pragma once

#include <QDialog>
#include <QMainWindow>
#include <map>

namespace vkreel::timeline {

enum class Do : uint8_t {
  Open,
  Record,
  Replay,
  ExportFrames,
  ChooseEditor,
  Quit,
  ZoomIn,
  ZoomOut,
  PanLeft,
  PanRight,
  Focus,
  ShowAll,
  GroupByAllocator,
  ResetPanels,
  Back,
  Forward,
  Search,
  Deselect,
  NextFinding,
  PreviousFinding,
  CopyText,
  CopySuppression,
  ExportFinding,
  ListKeys,
};

class Commands {
 public:
  // Makes the window's menus.
  Commands(QMainWindow& window, const std::function<void(Do)>& perform);

  QAction* operator[](Do what) const { return actions_.at(what); }

  // The one that has this entry.
  QMenu* menu_of(Do what) const { return menus_.at(what); }

  void enable_for(bool has_document, bool has_findings, bool has_chosen_finding) const;

  QDialog* make_key_list(QWidget* parent) const;

 private:
  std::map<Do, QAction*> actions_;
  std::map<Do, QMenu*> menus_;
};

}  // namespace vkreel::timeline
