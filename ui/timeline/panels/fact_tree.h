// A tree of labelled values, some of which are links. Branches are made when they are opened.
#pragma once

#include <QAbstractItemModel>
#include <QTreeView>

#include "ui/timeline/core/navigator.h"

namespace vkreel::timeline {

struct SourcePlace {
  std::filesystem::path file;
  int line = 0;
};

struct Fact {
  using List = std::vector<Fact>;

  bool is_link() const { return static_cast<bool>(target) || source.has_value(); }

  QString label;
  QString value = {};
  Target target = {};
  std::optional<SourcePlace> source = {};
  std::function<List()> children = {};
  bool is_open = false;  // From the start.
};

// The facts 0 to count - 1. A long list is folded into ranges, so no branch has many rows.
Fact::List list_of(size_t count, const std::function<Fact(size_t)>& fact_at);

class FactModel : public QAbstractItemModel {
 public:
  using QAbstractItemModel::QAbstractItemModel;

  void set_facts(Fact::List facts);
  const Fact& fact_at(const QModelIndex& index) const { return node_at(index).fact; }

  QModelIndex index(int row, int column, const QModelIndex& parent = {}) const override;
  QModelIndex parent(const QModelIndex& child) const override;
  int rowCount(const QModelIndex& parent = {}) const override;
  int columnCount(const QModelIndex& /*parent*/) const override { return 1; }
  bool hasChildren(const QModelIndex& parent) const override;
  QVariant data(const QModelIndex& index, int role) const override;

 private:
  struct Node {
    Fact fact;
    Node* parent = nullptr;
    int row = 0;
    std::vector<Node> children = {};
  };

  Node& node_at(const QModelIndex& index) const;
  std::vector<Node>& children_of(const QModelIndex& index) const;

  mutable Node root_;
};

class FactView : public QTreeView {
 public:
  using OpenSource = std::function<void(const SourcePlace&)>;

  FactView(const QString& name, Navigator& navigator, OpenSource open_source);

  void show_facts(Fact::List facts);

 protected:
  void keyPressEvent(QKeyEvent* event) override;
  void mouseMoveEvent(QMouseEvent* event) override;
  void resizeEvent(QResizeEvent* event) override;

 private:
  void open_branches(const QModelIndex& parent);
  void follow(const QModelIndex& index);

  Navigator& navigator_;
  OpenSource open_source_;
  FactModel* model_;
};

}  // namespace vkreel::timeline
