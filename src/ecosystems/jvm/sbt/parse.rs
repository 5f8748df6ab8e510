//! Tokens to statements. A statement that is not understood spoils no other.

use itertools::Itertools;

use super::syntax::{Definition, Expression, Kind, Statement};
use super::tokens::Token;

const MODIFIERS: [&str; 7] = ["lazy", "private", "protected", "final", "implicit", "override", "["];
/// A line that ends with one of these goes on, as does one that ends with a symbol.
const OPEN_ENDED: [&str; 5] = ["else", "extends", "with", "in", "yield"];
/// How many `else if` or `=>` may follow each other.
const MAX_CHAIN: usize = 16;

type Tokens<'t, 'a> = &'t [&'t Token<'a>];

pub(super) fn statements<'a>(tokens: &[Token<'a>]) -> Vec<Statement<'a>> {
    lines(tokens).iter().flat_map(|line| statement(line)).collect()
}

/// The tokens of each statement, without line breaks.
fn lines<'t, 'a>(tokens: &'t [Token<'a>]) -> Vec<Vec<&'t Token<'a>>> {
    let mut lines = Vec::<Vec<&Token>>::new();
    let (mut has_break, mut has_end) = (false, true);
    for token in tokens {
        match (token, lines.last_mut()) {
            (Token::LineBreak(_), _) => has_break = true,
            (Token::Symbol(";"), _) => has_end = true,
            (_, Some(line)) if !has_end && (!has_break || goes_on(line, token)) => {
                line.push(token);
                has_break = false;
            }
            _ => {
                lines.push(vec![token]);
                (has_break, has_end) = (false, false);
            }
        }
    }
    lines
}

fn goes_on(line: Tokens, next: &Token) -> bool {
    let is_open = match line {
        [.., keyword, condition] if keyword.is("if") && condition.is("(") => true,
        [first, ..] if first.is("import") => false,
        [.., last] => {
            matches!(last, Token::Symbol(_)) || OPEN_ENDED.iter().any(|word| last.is(word))
        }
        [] => false,
    };
    let continues = matches!(next, Token::Symbol(symbol) if *symbol != "@");
    is_open || continues || ["else", "match", "with", "extends"].iter().any(|word| next.is(word))
}

fn statement<'a>(line: Tokens<'_, 'a>) -> Vec<Statement<'a>> {
    let start = line.iter().position(|token| !MODIFIERS.iter().any(|word| token.is(word)));
    match &line[start.unwrap_or(0)..] {
        [Token::Word("import"), path @ ..] => imports(path),
        [Token::Word("object"), Token::Word(name), .., body @ Token::Group("{", _)] => {
            let body = expression(&[body]);
            vec![Statement::Define(Definition {
                name,
                parameters: Vec::new(),
                body,
                is_object: true,
            })]
        }
        [Token::Word("val" | "def"), Token::Word(name), rest @ ..] => {
            let equals = rest.iter().position(|token| token.is("="));
            let (head, body) = equals.map_or((rest, &[][..]), |at| (&rest[..at], &rest[at + 1..]));
            let lists =
                head.iter().take_while(|token| !token.is(":")).filter(|token| token.is("("));
            let parameters =
                lists.flat_map(|list| items(list)).filter_map(|item| Some(item.first()?.text()));
            // `val versions = new { … }` is an object by another spelling.
            let is_object = matches!(body, [Token::Word("new"), Token::Group("{", _)]);
            let body = if body.is_empty() {
                Expression::unknown(name)
            } else {
                expression(&body[usize::from(is_object)..])
            };
            vec![Statement::Define(Definition {
                name,
                parameters: parameters.collect(),
                body,
                is_object,
            })]
        }
        tokens => vec![Statement::Evaluate(expression(tokens))],
    }
}

fn imports<'a>(tokens: Tokens<'_, 'a>) -> Vec<Statement<'a>> {
    let name = |token: &Token<'a>| if token.is("*") { "_" } else { token.text() };
    let of_clause = |clause: &[&Token<'a>]| {
        let Some((last, front)) = clause.split_last() else { return Vec::new() };
        let object = front.iter().filter(|token| !token.is(".")).map(|token| token.text());
        let selectors = if last.is("{") { items(last) } else { vec![vec![*last]] };
        let plain = selectors.iter().filter(|selector| selector.len() == 1);
        plain
            .map(|selector| Statement::Import(object.clone().chain([name(selector[0])]).collect()))
            .collect()
    };
    tokens.split(|token| token.is(",")).flat_map(of_clause).collect()
}

/// What the commas of a group separate.
fn items<'t, 'a>(group: &'t Token<'a>) -> Vec<Vec<&'t Token<'a>>> {
    let Token::Group(_, inside) = group else { return Vec::new() };
    let items = inside.split(|token| token.is(","));
    let items = items.map(|item| item.iter().filter(|token| !matches!(token, Token::LineBreak(_))));
    items.map(Itertools::collect_vec).filter(|item| !item.is_empty()).collect()
}

fn expression<'a>(tokens: Tokens<'_, 'a>) -> Expression<'a> {
    let at = tokens.first().map_or("", |token| token.text());
    let links = tokens.iter().filter(|token| token.is("if") || token.is("=>")).count();
    let kind = match tokens {
        _ if links > MAX_CHAIN => Kind::Unknown,
        [Token::Word(name), Token::Symbol("=>"), body @ ..] => {
            Kind::Lambda(name, expression(body).into())
        }
        [Token::Word("if"), Token::Group("(", _), arms @ ..] => {
            let mut arms = arms.splitn(2, |token| token.is("else"));
            Kind::Branches(arms.by_ref().map(expression).collect())
        }
        [.., Token::Word("match"), Token::Group("{", cases)] => Kind::Branches(arms_of(cases)),
        _ => {
            // A type may follow, as in `settings: _*`.
            let end = tokens.iter().position(|token| token.is(":")).unwrap_or(tokens.len());
            let mut rest = &tokens[..end];
            let parsed = operation(&mut rest, 0).filter(|_| rest.is_empty());
            return parsed.unwrap_or_else(|| Expression::unknown(at));
        }
    };
    Expression::new(at, kind)
}

fn arms_of<'a>(cases: &[Token<'a>]) -> Vec<Expression<'a>> {
    let bodies = cases.split(|token| token.is("case")).filter_map(|case| {
        let arrow = case.iter().position(|token| token.is("=>"))?;
        Some(Expression::new(case[arrow].text(), Kind::Block(statements(&case[arrow + 1..]))))
    });
    bodies.collect()
}

/// Infix operations whose operators bind at least as tightly as `lowest`.
fn operation<'a>(rest: &mut Tokens<'_, 'a>, lowest: u8) -> Option<Expression<'a>> {
    let mut left = operand(rest)?;
    while let [Token::Word(operator) | Token::Symbol(operator), after @ ..] = *rest
        && precedence(operator) >= lowest
    {
        *rest = after;
        let arguments = match after {
            [] => Vec::new(),
            _ => match operation(rest, precedence(operator) + 1)? {
                Expression { kind: Kind::Tuple(arguments), .. } => arguments,
                argument => vec![argument],
            },
        };
        left = Expression::new(left.at, Kind::Member(left.into(), operator, arguments));
    }
    Some(left)
}

/// Scala's rule: assignments bind least, then words, then symbols by their first character.
fn precedence(operator: &str) -> u8 {
    let is_comparison = operator.starts_with('=') || matches!(operator, "<=" | ">=" | "!=");
    match operator.chars().next() {
        _ if operator == "=" || (operator.ends_with('=') && !is_comparison) => 0,
        Some('|' | '^' | '&') => 2,
        Some('=' | '!' | '<' | '>') => 3,
        Some(':') => 4,
        Some('+' | '-') => 5,
        Some('*' | '/' | '%') => 6,
        _ => 1,
    }
}

/// A simple expression, with the selections and calls that follow it.
fn operand<'a>(rest: &mut Tokens<'_, 'a>) -> Option<Expression<'a>> {
    let mut result = atom(rest.split_off_first()?)?;
    loop {
        let at = result.at;
        let (kind, after) = match *rest {
            [Token::Group("[", _), after @ ..] => {
                *rest = after;
                continue;
            }
            [Token::Symbol("."), name, list @ Token::Group("(" | "{", _), after @ ..] => {
                (Kind::Member(result.into(), name.text(), arguments(list)), after)
            }
            [Token::Symbol("."), name, after @ ..] => {
                (Kind::Member(result.into(), name.text(), Vec::new()), after)
            }
            [list @ Token::Group(..), after @ ..] => {
                (Kind::Call(result.into(), arguments(list)), after)
            }
            _ => return Some(result),
        };
        (result, *rest) = (Expression::new(at, kind), after);
    }
}

fn arguments<'a>(list: &Token<'a>) -> Vec<Expression<'a>> {
    match list.is("(") {
        true => items(list).iter().map(|item| expression(item)).collect(),
        false => Vec::from_iter(atom(list)),
    }
}

fn atom<'a>(token: &Token<'a>) -> Option<Expression<'a>> {
    let kind = match token {
        Token::Word(name) => Kind::Name(name),
        Token::Text(text) => Kind::Text(text),
        Token::Template("s", parts) => {
            Kind::Template(parts.iter().map(atom).collect::<Option<_>>()?)
        }
        Token::Group("{", inside) => Kind::Block(statements(inside)),
        Token::Group("(", _) => match arguments(token).into_iter().exactly_one() {
            Ok(inner) => return Some(inner),
            Err(all) => Kind::Tuple(all.collect()),
        },
        Token::Template(..) => Kind::Unknown,
        Token::Group(..) | Token::Symbol(_) | Token::LineBreak(_) => return None,
    };
    Some(Expression::new(token.text(), kind))
}
