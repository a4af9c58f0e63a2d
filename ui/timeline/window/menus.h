// Every menu entry and key, in one table. The menus and the list of keys are made from it.
#pragma once

#include <QDialog>
#include <QMainWindow>
#include <map>

namespace vkreel::timeline {

enum class MenuCommand : uint8_t {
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

class Menus {
 public:
  // Makes the window's menus.
  Menus(QMainWindow& window, const std::function<void(MenuCommand)>& perform);

  QAction* operator[](MenuCommand what) const { return actions_.at(what); }

  // The menu that has this entry.
  QMenu* menu_of(MenuCommand what) const { return menus_.at(what); }

  void enable_for(bool has_document, bool has_findings, bool has_chosen_finding) const;

  QDialog* make_key_list(QWidget* parent) const;

 private:
  std::map<MenuCommand, QAction*> actions_;
  std::map<MenuCommand, QMenu*> menus_;
};

}  // namespace vkreel::timeline
